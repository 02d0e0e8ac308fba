"""Where cells and plans are kept. Every store meets the contract of `Store`."""

from tilecast.errors import InvalidInputError
from tilecast.server.state.stores.base import Record, Store
from tilecast.server.state.stores.redis import RedisStore
from tilecast.server.state.stores.sqlite import SqliteStore

__all__ = ["Record", "Store", "open_store"]


def open_store(location: str) -> Store:
    """Open the store that the `store` setting names."""
    if location.startswith(("redis://", "rediss://")):
        return RedisStore(location)
    if "://" in location or not location:
        raise InvalidInputError("expected the path of a SQLite file, or a redis:// or rediss:// URL", "store")
    return SqliteStore(location)
