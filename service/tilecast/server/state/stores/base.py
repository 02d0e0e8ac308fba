"""The contract of a store."""

import uuid
from typing import NamedTuple, Protocol

from tilecast.errors import LimitError, StoreFormatError

FORMAT = 3
"""Raise it with any change that an earlier release could not read, and migrate from the one before.

Formats 2 and 3 add fields with defaults, so an earlier document is read as it is. Only the number changes.
"""


class Record(NamedTuple):
    """A stored JSON document."""

    stamp: str
    """New with each put, so a cached copy can be told from a later one. Amending a cell keeps it."""
    document: bytes


def new_stamp() -> str:
    return uuid.uuid4().hex


def check_format(found: int, where: str) -> None:
    if found > FORMAT:
        detail = f"{where} has format {found}, and this release reads up to format {FORMAT}; upgrade Tilecast"
        raise StoreFormatError(detail, "store")


def too_many_cells(most_cells: int) -> LimitError:
    return LimitError(f"expected at most {most_cells:,} cells (setting max_cells); delete one first", "cell")


class Store(Protocol):
    """Each method blocks, is atomic, and raises `UnavailableError` if the store cannot be used."""

    shared: bool
    """Whether other processes write to it, so that a cached copy must be checked before each use."""

    def put_cell(self, name: str, document: bytes, most_cells: int) -> bool:
        """Store a cell and return whether it is new. A changed document drops the cell's plans."""

    def amend_cell(self, name: str, old: Record, document: bytes) -> bool:
        """Change a cell's document, keeping its stamp and plans. Returns False if it is no longer `old`."""

    def get_cell(self, name: str) -> Record | None:
        """The cell, if there is one of that name."""

    def delete_cell(self, name: str) -> bool:
        """Remove a cell with its plans and return whether it was there."""

    def cell_names(self) -> list[str]:
        """In order."""

    def put_plan(
        self, name: str, cell_stamp: str, gop: int, document: bytes, keep: int, *, replace: bool = False
    ) -> Record | None:
        """Store a plan unless the GOP has one that it is not to `replace`, keeping the `keep` last stored.

        Returns the GOP's plan, or None if the cell no longer has that stamp.
        """

    def get_plan(self, name: str, cell_stamp: str, gop: int) -> Record | None:
        """The plan, if the cell still has that stamp."""

    def delete_plan(self, name: str, gop: int) -> bool:
        """Remove a plan and return whether it was there."""

    def current(self, name: str, gop: int | None) -> tuple[Record | None, str | None]:
        """A cell, and the stamp of one of its plans."""

    def stamps(self, name: str, gop: int | None) -> tuple[str | None, str | None]:
        """The current stamps of a cell and of one of its plans."""
        cell, plan_stamp = self.current(name, gop)
        return cell.stamp if cell else None, plan_stamp

    def gops(self, name: str) -> list[int]:
        """The planned GOPs, in the order they were stored."""

    def check(self) -> None:
        """Raise unless a write would succeed."""

    def close(self) -> None:
        """Release the file or the connections."""
