"""How a file was read, in a form that can be shown to its owner."""

import logging
from typing import NamedTuple

log = logging.getLogger("tilecast.files")
"""Warns of what was read, but may not be what was meant."""


class Choice(NamedTuple):
    """One decision of a reader."""

    subject: str
    outcome: str
    flags: tuple[str, ...] = ()
    """The flags that change it."""


def either(*words: str) -> str:
    """Such as "a, b or c"."""
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
