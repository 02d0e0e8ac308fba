"""The sizes of cell and GOP that this service takes on."""

from tilecast.errors import LimitError
from tilecast.model import Cell
from tilecast.model.cell import MOST_QUALITIES
from tilecast.server.settings import Settings


def _require(settings: Settings, setting: str, value: int, what: str, field: str) -> None:
    if value > (limit := getattr(settings, setting)):
        raise LimitError(f"expected at most {limit:,} {what} (setting {setting}), got {value:,}", field)


def check_cell(settings: Settings, cell: Cell) -> None:
    radio = cell.radio
    _require(settings, "max_antennas", radio.num_antennas, "antennas", "radio.num_antennas")
    _require(settings, "max_subcarriers", radio.num_subcarriers, "subcarriers", "radio.num_subcarriers")
    _require(settings, "max_tiles", cell.video.num_tiles, "tile_columns × tile_rows", "video")


def check_user_count(settings: Settings, users: int) -> None:
    _require(settings, "max_users", users, "users", "users")


def check_size_count(settings: Settings, rows: int) -> None:
    """Each entry of a flat `tile_bytes` becomes a list, which the body's own limits have not counted."""
    if rows > settings.max_tiles * MOST_QUALITIES:
        _require(settings, "max_tiles", rows, "tiles", "tile_bytes")


def check_gop(settings: Settings, cell: Cell, users: int) -> None:
    """The two products that set a frame's memory: its CSI, and its table of correlations."""
    rows = cell.radio.num_subcarriers * users
    _require(
        settings, "max_csi_entries", rows * cell.radio.num_antennas, "subcarriers × users × antennas", "users"
    )
    _require(settings, "max_pair_entries", rows * users, "subcarriers × users²", "users")
