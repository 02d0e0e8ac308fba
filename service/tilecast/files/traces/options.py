"""What a user may say about a trace file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from tilecast.files.choices import either
from tilecast.model.base import Model, Positive

AngleUnit = Literal["degrees", "radians", "fraction"]
TimeUnit = Literal["s", "ms", "us", "ns", "ticks"]
QuaternionFrame = Literal["x-forward", "openxr", "unity", "corbillon", "nasrabadi"]

ANGLES = ("yaw", "pitch")
QUATERNION = ("qw", "qx", "qy", "qz")
VECTOR = ("vx", "vy", "vz")
ROLES = ("time", *ANGLES, "roll", *QUATERNION, *VECTOR, "user", "video", "restart")
_YAW_ZEROS = {"centre": 0.0, "center": 0.0, "edge": -180.0}


def _yaw_of(place: Any) -> Any:
    if not isinstance(place, str):
        return place
    try:
        return _YAW_ZEROS[place] if place in _YAW_ZEROS else float(place)
    except ValueError:
        raise ValueError(f"expected centre, edge or a number of degrees, got {place!r:.40}") from None


def roles_of(columns: str | None) -> dict[str, str]:
    """Split `time=sec,yaw=4` into the column of each role."""
    roles: dict[str, str] = {}
    for pair in columns.split(",") if columns else ():
        role, _, column = (part.strip() for part in pair.partition("="))
        if role.lower() not in ROLES or role.lower() in roles or not column:
            raise ValueError(f"expected ROLE=COLUMN, each of {either(*ROLES)} at most once, got {pair!r:.40}")
        roles[role.lower()] = column
    return roles


class TraceOptions(Model):
    """How to read trace files. What is unset is taken from each file, or asked for."""

    columns: str | None = None
    """Which column holds what, by name or by position from 1, as in time=sec,yaw=4; none leaves one out."""
    angle_unit: AngleUnit | None = None
    """Of yaw and pitch: degrees, radians, or fraction (of the picture, from its top left)."""
    pitch: Literal["up", "down"] | None = None
    """Which way the pitch column grows: up or down."""
    yaw: Literal["right", "left"] | None = None
    """Which way the yaw column grows: right or left."""
    yaw_zero: Annotated[float, Field(ge=-360, le=360), BeforeValidator(_yaw_of)] | None = None
    """Where yaw 0 lies in the picture: centre, edge, or degrees right of the centre."""
    quaternion_frame: QuaternionFrame | None = None
    """The axes of rotations and view vectors: x-forward, openxr, unity, corbillon or nasrabadi."""
    time_unit: TimeUnit | None = None
    """Of the time column: s, ms, us, ns, or ticks (of 100 ns)."""
    frame_rate: Positive | None = None
    """Frames a second, if the file counts frames, or has a row for each."""
    clip: str | None = None
    """Which video's viewers to take, if the files hold several."""
    euler_order: str | None = None
    """The order of yaw, pitch and roll about the frame's axes, as in SciPy: ZXY intrinsic, zxy extrinsic."""

    @field_validator("columns", "clip", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        """A scenario file may give the columns as a table, and a video's name as a number."""
        if isinstance(value, dict):
            return ",".join(f"{role}={column}" for role, column in value.items())
        return str(value) if type(value) is int else value

    @field_validator("columns")
    @classmethod
    def _names_roles(cls, columns: str | None) -> str | None:
        roles_of(columns)
        return columns

    @field_validator("euler_order")
    @classmethod
    def _names_axes(cls, order: str | None) -> str | None:
        if order is not None and "".join(sorted(order)) not in ("XYZ", "xyz"):
            raise ValueError(f"expected X, Y and Z once each and in one case, such as ZXY, got {order!r:.40}")
        return order

    @property
    def stated(self) -> dict[str, Any]:
        """The options that are set."""
        return {
            name: value for name in TraceOptions.model_fields if (value := getattr(self, name)) is not None
        }
