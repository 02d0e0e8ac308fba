"""The service's settings. Each is a flag of `tilecast serve` and a `TILECAST_` environment variable."""

import ipaddress
import os
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def split_list(text: str) -> list[str]:
    """The entries of a comma-separated setting."""
    return [entry.strip() for entry in text.split(",") if entry.strip()]


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Settings(BaseSettings):
    """How one `tilecast serve` process runs."""

    model_config = SettingsConfigDict(
        env_prefix="TILECAST_", frozen=True, hide_input_in_errors=True, use_attribute_docstrings=True
    )

    host: str = "127.0.0.1"
    """The address to listen on."""
    port: Annotated[int, Field(ge=0, le=65535)] = 8000
    """The port to listen on; 0 picks a free one."""
    store: str = "tilecast.db"
    """Where cells and plans are kept: the path of a SQLite file, or a redis:// URL."""
    keep_gops: PositiveInt = 8
    """How many plans a cell keeps; the one made longest ago goes first."""
    workers: PositiveInt = min(_cores(), 4)
    """Threads that schedule small frames, and as many again for large ones."""
    planners: PositiveInt = 1
    """Processes that plan GOPs."""
    heavy_workers: PositiveInt = max(min(_cores(), 4), 2)
    """Processes for heavy plans, and as many again for heavy frames; each starts when first needed."""
    heavy_cost_s: PositiveFloat = 0.5
    """A plan or frame that is estimated to take longer is heavy."""
    reference_workers: PositiveInt = 1
    """Processes for the paper's solvers and selections; each starts when first needed."""
    queue_size: PositiveInt = 64
    """Requests that may wait for each pool."""
    time_limit_s: PositiveFloat = 300
    """How long one plan or frame may run."""
    drain_s: PositiveInt = 30
    """How long requests in hand get to finish after SIGTERM."""

    api_keys: SecretStr = SecretStr("")
    """Bearer keys with full access, separated by commas. Prefer the variable: flags show in ps."""
    read_keys: SecretStr = SecretStr("")
    """Bearer keys that may only GET, for dashboards and metrics."""
    allow_keyless: bool = False
    """Listen beyond loopback without any key."""
    allowed_hosts: str = ""
    """Host names that a keyless service answers to, besides localhost and IP addresses."""

    max_cells: PositiveInt = 10_000
    """Cells in the store."""
    max_users: PositiveInt = 256
    """Users in a GOP."""
    max_antennas: PositiveInt = 256
    """Antennas of a cell."""
    max_subcarriers: PositiveInt = 4096
    """Subcarriers of a cell."""
    max_tiles: PositiveInt = 4096
    """Tiles in a picture."""
    max_csi_entries: PositiveInt = 2**22
    """Subcarriers × users × antennas."""
    max_pair_entries: PositiveInt = 2**25
    """Subcarriers × users²."""
    max_cost_s: PositiveFloat = 120
    """The estimated time of one plan or frame."""
    max_body_bytes: PositiveInt = 96 * 2**20
    """Bytes in a body, chunked or not."""
    max_body_values: PositiveInt = 2**21
    """Numbers, strings and lists in a body; a packed array counts as a few."""
    max_nesting: Annotated[int, Field(ge=5, le=100)] = 16
    """Depth of lists and objects in a body."""
    max_held_bytes: PositiveInt = 512 * 2**20
    """Bytes of all the requests in hand; one cell may take half."""
    max_recent_csi_bytes: PositiveInt = 256 * 2**20
    """Bytes of the CSI that is kept for planning, over all cells."""
    recent_csi_s: PositiveFloat = 300
    """How long a cell without frames keeps its CSI."""
    body_timeout_s: PositiveFloat = 30
    """How long a request's headers may take to arrive, and then its body."""

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """At info, changes and refusals are logged; debug adds every frame and read."""
    log_format: Literal["auto", "json", "text"] = "auto"
    """json or text; auto is text on a terminal."""

    @field_validator("port", mode="before")
    @classmethod
    def _is_not_a_service_link(cls, port: object) -> object:
        """Kubernetes sets TILECAST_PORT=tcp://address:port in every pod beside a Service named tilecast."""
        injected = port == os.environ.get("TILECAST_PORT") and str(port).startswith("tcp://")
        return cls.model_fields["port"].default if injected else port

    @field_validator("api_keys", "read_keys")
    @classmethod
    def _fit_a_header(cls, keys: SecretStr) -> SecretStr:
        if not all(key.isascii() and key.isprintable() for key in split_list(keys.get_secret_value())):
            raise ValueError("expected keys of printable ASCII")
        return keys

    @model_validator(mode="after")
    def _is_not_open_by_accident(self) -> Self:
        if not split_list(self.api_keys.get_secret_value()):
            if self.read_keys.get_secret_value():
                raise ValueError("read_keys need api_keys too, or anyone could still write")
            if not (_is_loopback(self.host) or self.allow_keyless):
                raise ValueError(f"listening on {self.host!r} needs TILECAST_API_KEYS, or --allow-keyless")
        return self
