"""The values of a manifest's attributes. Errors here name no file; `read_dash` adds it."""

import re
from collections.abc import Mapping
from fractions import Fraction

from tilecast.errors import InvalidInputError

_PART = r"(\d{1,15}(?:\.\d{0,30})?)"
_DURATION = re.compile(
    rf"P(?:0+Y)?(?:0+M)?(?:{_PART}D)?(?:T(?:{_PART}H)?(?:{_PART}M)?(?:{_PART}S)?)?", re.ASCII
)


def whole(attributes: Mapping[str, str], name: str, default: int | None = None, least: int = 0) -> int:
    text = attributes.get(name)
    if text is None:
        if default is None:
            raise InvalidInputError(f"the attribute {name} is missing")
        return default
    if not re.fullmatch(r"[+-]?[0-9]{1,20}", text.strip()) or int(text) < least:
        raise InvalidInputError(f"expected a whole number of at least {least} for {name}, got {text!r:.40}")
    return int(text)


def seconds(attributes: Mapping[str, str], name: str) -> Fraction | None:
    """An `xs:duration`. Months and years have no fixed length, so they must be 0."""
    if name not in attributes:
        return None
    match = _DURATION.fullmatch(attributes[name].strip())
    if not match:
        raise InvalidInputError(
            f"expected a duration such as PT1M30S for {name}, got {attributes[name]!r:.40}"
        )
    days, hours, minutes, rest = (Fraction(part or 0) for part in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + rest
