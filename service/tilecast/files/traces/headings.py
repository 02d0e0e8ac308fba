"""What a column's heading says that it holds, and in which unit."""

import re
from functools import cache

_SPELLINGS = {
    "degrees": "° deg degs degree degrees",
    "radians": "rad rads radian radians",
    "s": "s sec secs second seconds",
    "ms": "ms msec millis milliseconds",
    "us": "us usec micros microseconds",
    "ns": "ns nsec nanos nanoseconds",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}

FRAMES = "(no|num|video)?frames?(no|num|number|id|idx|index|count)?"
_HEAD = "((center|centre)?eye(anchor)?|head|headset|hmd|camera|cam|view|viewport)?(pose)?"
_QUATERNION = "(q|quat|quaternion|unitquaternion|rot|rotation|localrotation|ori|orientation|rotq)"
_VECTOR = "(v|forward|fwd|dir|direction)"
_NAMES = {
    # For each role, the headings that hold it, best first.
    "time": (
        "(playback|video|media|play)(time|timestamp|position)",
        "t|time|timestamp",
        "sec|secs|seconds|elapsed|(elapsed|delta|session|start|display|predicteddisplay|xr|unity)(time|timestamp)",
        FRAMES,
    ),
    "user": (
        "(user|viewer|participant|subject|headset|ue)(id|name|no)?|uid",
        "(observer|person|client|player)(id|name|no)?|pid",
        "id",
    ),
    "video": ("(video|clip|stimulus)(id|name|no|file)?", "filename"),
    "yaw": ("cal(ibrated)?yaw", "(head)?yaw|longitude|lon|azimuth", f"{_HEAD}(raw|euler|rot|rotation)?yaw"),
    "pitch": (
        "cal(ibrated)?pitch",
        "(head)?pitch|latitude|lat|elevation",
        f"{_HEAD}(raw|euler|rot|rotation)?pitch",
    ),
    "roll": ("cal(ibrated)?roll", "(head)?roll", f"{_HEAD}(raw|euler|rot|rotation)?roll"),
    **{f"q{part}": (f"{_QUATERNION}{part}", f"{_HEAD}{_QUATERNION}{part}") for part in "wxyz"},
    **{f"v{part}": (f"{_HEAD}{_VECTOR}{part}",) for part in "xyz"},
}
_WITH_UNITS = ("time", "yaw", "pitch", "roll")


def word(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_](?<!°)", "", heading.casefold().replace("\N{GREEK SMALL LETTER MU}", "u"))


@cache
def role_of(heading: str) -> tuple[str, int, str | None] | None:
    """The role of a heading such as `Yaw (deg)` or `time_ms`, its rank from 0, and its unit."""
    whole = word(heading)
    stems = [
        (whole, None),
        *((whole.removesuffix(s), unit) for s, unit in UNITS.items() if whole.endswith(s)),
    ]
    for stem, unit in stems:
        for role, ranks in _NAMES.items():
            for rank, pattern in enumerate(ranks):
                if re.fullmatch(pattern, stem) and (unit is None or role in _WITH_UNITS):
                    return role, rank, "frames" if pattern is FRAMES else unit or UNITS.get(stem)
    return None


def unit_of(heading: str) -> str | None:
    """The unit in any heading: that of its role, or else its last word."""
    if found := role_of(heading):
        return found[2]
    return UNITS.get(word(re.split(r"[\s_(\[/]+", heading.rstrip(")] "))[-1]))
