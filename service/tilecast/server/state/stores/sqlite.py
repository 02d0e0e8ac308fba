"""The default store: one SQLite file, used by one process."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tilecast.errors import StoreFormatError, UnavailableError
from tilecast.server.state.stores.base import FORMAT, Record, Store, check_format, new_stamp, too_many_cells

_SCHEMA = f"""
BEGIN IMMEDIATE;
PRAGMA user_version = {FORMAT};
CREATE TABLE IF NOT EXISTS probe (filler BLOB);
CREATE TABLE IF NOT EXISTS cells (name TEXT PRIMARY KEY, stamp TEXT NOT NULL, document BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS plans (
    serial INTEGER PRIMARY KEY,
    cell TEXT NOT NULL REFERENCES cells ON DELETE CASCADE,
    gop INTEGER NOT NULL,
    stamp TEXT NOT NULL,
    document BLOB NOT NULL,
    UNIQUE (cell, gop)
);
COMMIT;
"""
_PLAN = """
SELECT plans.stamp, plans.document FROM plans JOIN cells ON cell = name
WHERE name = ? AND cells.stamp = ? AND gop = ?
"""
_CURRENT = """
SELECT cells.stamp, cells.document, plans.stamp FROM cells LEFT JOIN plans ON cell = name AND gop = ?
WHERE name = ?
"""
_PAGES_OF_A_WRITE = 8 * 4096
"""In bytes: what a write touches beyond its document."""
_TRIM = """
DELETE FROM plans
WHERE serial IN (SELECT serial FROM plans WHERE cell = ? ORDER BY serial DESC LIMIT -1 OFFSET ?)
"""


class SqliteStore(Store):
    """Every write is on disk before it returns.

    The file is locked while it is open, because the service trusts its own cached plans.
    """

    shared = False

    def __init__(self, path: str) -> None:
        self._refused_bytes = 0
        self._lock = threading.Lock()
        try:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, timeout=2, check_same_thread=False)
            self._db.execute("PRAGMA locking_mode=EXCLUSIVE")
            self._check_format(path)
            for pragma in (
                "journal_mode=WAL",
                "synchronous=FULL",
                "foreign_keys=ON",
            ):
                self._db.execute(f"PRAGMA {pragma}")
            self._db.executescript(_SCHEMA)
        except (OSError, sqlite3.Error) as error:
            hint = "; another service is using it" if "locked" in str(error) else ""
            raise UnavailableError(f"cannot open {path}: {error}{hint}", "store") from None

    def _check_format(self, path: str) -> None:
        (found,) = self._db.execute("PRAGMA user_version").fetchone()
        check_format(found, path)
        if not found and self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise StoreFormatError(f"{path} is another program's database", "store")

    @contextmanager
    def _transaction(self, written_bytes: int = 0) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock, self._db:
                yield self._db
        except sqlite3.Error as error:
            self._refused_bytes = max(self._refused_bytes, written_bytes + _PAGES_OF_A_WRITE)
            raise UnavailableError(f"the store failed: {error}") from None

    def put_cell(self, name: str, document: bytes, most_cells: int) -> bool:
        with self._transaction(len(document)) as db:
            old = db.execute("SELECT document FROM cells WHERE name = ?", (name,)).fetchone()
            if old is None and db.execute("SELECT count(*) FROM cells").fetchone()[0] >= most_cells:
                raise too_many_cells(most_cells)
            if old != (document,):
                db.execute("DELETE FROM cells WHERE name = ?", (name,))
                db.execute("INSERT INTO cells VALUES (?, ?, ?)", (name, new_stamp(), document))
        return old is None

    def amend_cell(self, name: str, old: Record, document: bytes) -> bool:
        with self._transaction(len(document)) as db:
            update = "UPDATE cells SET document = ? WHERE name = ? AND stamp = ? AND document = ?"
            return db.execute(update, (document, name, *old)).rowcount > 0

    def get_cell(self, name: str) -> Record | None:
        with self._transaction() as db:
            row = db.execute("SELECT stamp, document FROM cells WHERE name = ?", (name,)).fetchone()
        return Record(*row) if row else None

    def delete_cell(self, name: str) -> bool:
        with self._transaction() as db:
            return db.execute("DELETE FROM cells WHERE name = ?", (name,)).rowcount > 0

    def cell_names(self) -> list[str]:
        with self._transaction() as db:
            return [name for (name,) in db.execute("SELECT name FROM cells ORDER BY name")]

    def put_plan(
        self, name: str, cell_stamp: str, gop: int, document: bytes, keep: int, *, replace: bool = False
    ) -> Record | None:
        with self._transaction(len(document)) as db:
            db.execute(
                f"INSERT OR {'REPLACE' if replace else 'IGNORE'} INTO plans (cell, gop, stamp, document) "
                "SELECT name, ?, ?, ? FROM cells WHERE name = ? AND stamp = ?",
                (gop, new_stamp(), document, name, cell_stamp),
            )
            row = db.execute(_PLAN, (name, cell_stamp, gop)).fetchone()
            db.execute(_TRIM, (name, keep))
        return Record(*row) if row else None

    def get_plan(self, name: str, cell_stamp: str, gop: int) -> Record | None:
        with self._transaction() as db:
            row = db.execute(_PLAN, (name, cell_stamp, gop)).fetchone()
        return Record(*row) if row else None

    def delete_plan(self, name: str, gop: int) -> bool:
        with self._transaction() as db:
            return db.execute("DELETE FROM plans WHERE cell = ? AND gop = ?", (name, gop)).rowcount > 0

    def current(self, name: str, gop: int | None) -> tuple[Record | None, str | None]:
        with self._transaction() as db:
            row = db.execute(_CURRENT, (gop, name)).fetchone()
        return (Record(*row[:2]), row[2]) if row else (None, None)

    def gops(self, name: str) -> list[int]:
        with self._transaction() as db:
            return [
                gop for (gop,) in db.execute("SELECT gop FROM plans WHERE cell = ? ORDER BY serial", (name,))
            ]

    def check(self) -> None:
        """Write as much as was last refused, since a full disk may still have space for a little."""
        with self._transaction() as db:
            db.execute("DELETE FROM probe")
            db.execute("INSERT INTO probe VALUES (randomblob(?))", (self._refused_bytes,))
        self._refused_bytes = 0

    def close(self) -> None:
        with self._lock:
            self._db.close()
