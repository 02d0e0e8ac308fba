"""The store for several replicas.

    tilecast:format        the format version
    tilecast:cells         the set of names
    tilecast:cell:NAME     a hash: stamp, document, and stamp:GOP and plan:GOP for each plan
    tilecast:gops:NAME     the planned GOPs, in the order they were stored

Each write is one script, and so atomic.
"""

from contextlib import suppress
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from tilecast.errors import InvalidInputError, UnavailableError
from tilecast.server.logs import log
from tilecast.server.state.stores.base import FORMAT, Record, Store, check_format, new_stamp, too_many_cells

_TIMEOUT_S = 2.0
_PUT_CELL = """
local old = redis.call('HGET', KEYS[2], 'document')
if old == ARGV[3] then return 0 end
if not old and redis.call('SCARD', KEYS[1]) >= tonumber(ARGV[4]) then return -1 end
redis.call('SET', KEYS[4], ARGV[5], 'NX')
redis.call('DEL', KEYS[2], KEYS[3])
redis.call('HSET', KEYS[2], 'stamp', ARGV[2], 'document', ARGV[3])
return redis.call('SADD', KEYS[1], ARGV[1])
"""
_AMEND_CELL = """
local old = redis.call('HMGET', KEYS[2], 'stamp', 'document')
if old[1] ~= ARGV[1] or old[2] ~= ARGV[2] then return 0 end
redis.call('HSET', KEYS[2], 'document', ARGV[3])
return 1
"""
_DELETE_PLAN = """
redis.call('HDEL', KEYS[2], 'stamp:' .. ARGV[1], 'plan:' .. ARGV[1])
return redis.call('LREM', KEYS[3], 0, ARGV[1])
"""
_DELETE_CELL = """
redis.call('DEL', KEYS[2], KEYS[3])
return redis.call('SREM', KEYS[1], ARGV[1])
"""
_PUT_PLAN = """
if redis.call('HGET', KEYS[2], 'stamp') ~= ARGV[1] then return {} end
if ARGV[6] == '1' or redis.call('HEXISTS', KEYS[2], 'stamp:' .. ARGV[2]) == 0 then
    redis.call('HSET', KEYS[2], 'stamp:' .. ARGV[2], ARGV[3], 'plan:' .. ARGV[2], ARGV[4])
    redis.call('LREM', KEYS[3], 0, ARGV[2])
    for _ = tonumber(ARGV[5]) + 1, redis.call('RPUSH', KEYS[3], ARGV[2]) do
        local oldest = redis.call('LPOP', KEYS[3])
        redis.call('HDEL', KEYS[2], 'stamp:' .. oldest, 'plan:' .. oldest)
    end
end
return redis.call('HMGET', KEYS[2], 'stamp:' .. ARGV[2], 'plan:' .. ARGV[2])
"""


class RedisStore(Store):
    """It opens even while Redis is down, so that replicas can start in any order."""

    shared = True

    def __init__(self, url: str) -> None:
        try:
            self._redis = redis.Redis.from_url(
                url,
                socket_timeout=_TIMEOUT_S,
                socket_connect_timeout=_TIMEOUT_S,
                retry=Retry(NoBackoff(), 1, (redis.ConnectionError,)),  # For a connection that went stale.
            )
        except ValueError:
            raise InvalidInputError("expected redis://[:password@]host[:port][/database]", "store") from None
        self._format_checked = False
        self._evicts = False
        with suppress(UnavailableError):
            self.check()

    def _command(self, *words: str | bytes | int) -> Any:
        try:
            if not self._format_checked:
                found = int(self._redis.get("tilecast:format") or FORMAT)
                check_format(found, "the Redis store")
                if found < FORMAT:
                    self._redis.set("tilecast:format", FORMAT)
                self._format_checked = True
            return self._redis.execute_command(*words)  # type: ignore[no-untyped-call]
        except redis.RedisError as error:
            self._format_checked = False
            raise UnavailableError(f"the store failed: {error}") from None

    def _script(self, script: str, name: str, *arguments: str | bytes | int) -> Any:
        keys = ("tilecast:cells", f"tilecast:cell:{name}", f"tilecast:gops:{name}", "tilecast:format")
        return self._command("EVAL", script, len(keys), *keys, *arguments)

    def _fields(self, name: str, *fields: str) -> Any:
        return self._command("HMGET", f"tilecast:cell:{name}", *fields)

    def put_cell(self, name: str, document: bytes, most_cells: int) -> bool:
        outcome = self._script(_PUT_CELL, name, name, new_stamp(), document, most_cells, FORMAT)
        if outcome < 0:
            raise too_many_cells(most_cells)
        return bool(outcome)

    def amend_cell(self, name: str, old: Record, document: bytes) -> bool:
        return bool(self._script(_AMEND_CELL, name, *old, document))

    def get_cell(self, name: str) -> Record | None:
        return _record(*self._fields(name, "stamp", "document"))

    def delete_cell(self, name: str) -> bool:
        return bool(self._script(_DELETE_CELL, name, name))

    def cell_names(self) -> list[str]:
        return sorted(name.decode() for name in self._command("SMEMBERS", "tilecast:cells"))

    def put_plan(
        self, name: str, cell_stamp: str, gop: int, document: bytes, keep: int, *, replace: bool = False
    ) -> Record | None:
        arguments = (cell_stamp, gop, new_stamp(), document, keep, int(replace))
        return _record(*self._script(_PUT_PLAN, name, *arguments))

    def get_plan(self, name: str, cell_stamp: str, gop: int) -> Record | None:
        current, *plan = self._fields(name, "stamp", f"stamp:{gop}", f"plan:{gop}")
        return _record(*plan) if current == cell_stamp.encode() else None

    def delete_plan(self, name: str, gop: int) -> bool:
        return bool(self._script(_DELETE_PLAN, name, gop))

    def current(self, name: str, gop: int | None) -> tuple[Record | None, str | None]:
        *cell, plan_stamp = self._fields(name, "stamp", "document", f"stamp:{gop}")
        return _record(*cell), plan_stamp and plan_stamp.decode()

    def gops(self, name: str) -> list[int]:
        return [int(gop) for gop in self._command("LRANGE", f"tilecast:gops:{name}", 0, -1)]

    def check(self) -> None:
        self._format_checked = False
        self._command("SET", "tilecast:format", FORMAT, "NX")  # Refused like any write, even when it is set.
        self._warn_of_eviction()

    def _warn_of_eviction(self) -> None:
        """Once each time it is turned on. No key here expires, so the volatile policies take none."""
        with suppress(redis.RedisError):  # An ACL may forbid INFO.
            memory: Any = self._redis.info("memory")
            policy = memory.get("maxmemory_policy", "")
            evicts = policy.startswith("allkeys") and memory.get("maxmemory") != 0
            if evicts and not self._evicts:
                log.warning(
                    "Redis has maxmemory-policy %s, so it will drop cells and plans when it is full. "
                    "Set it to noeviction.",
                    policy,
                )
            self._evicts = evicts

    def close(self) -> None:
        self._redis.close()


def _record(stamp: bytes | None = None, document: bytes = b"") -> Record | None:
    return Record(stamp.decode(), document) if stamp else None
