"""One time limit for a whole exchange. HTTPX's own applies to each read, so a reply could trickle for ever.

The clock starts when the request is first written. Connecting has its own limit, and may be tried again.
"""

import asyncio
import time
from collections.abc import Mapping
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

import httpx

_WRITING = ".send_request_headers.started"
_CONNECTED = (".connect_tcp.complete", ".start_tls.complete")
"""Events of HTTPX's `trace` extension."""
_WRITE_BYTES = 2**18
"""The time left is looked up again after so many."""

_due: ContextVar[float] = ContextVar("due")
"""Of this thread's exchange, since a connection serves one thread after another."""


def request(
    http: httpx.Client, method: str, path: str, body: bytes | None, timeout_s: float
) -> httpx.Response:
    """Raises `httpx.ReadTimeout` if the reply is not whole in time."""

    def trace(event: str, info: Mapping[str, Any]) -> None:
        if event.endswith(_WRITING):
            _due.set(time.monotonic() + timeout_s)
        elif event.endswith(_CONNECTED):
            _keep_to_due(info["return_value"])

    _due.set(time.monotonic() + timeout_s)  # A SOCKS proxy is spoken to before any request.
    try:
        return http.request(method, _url(http, path), content=body, extensions={"trace": trace})
    except (TimeoutError, httpx.ReadTimeout, httpx.WriteTimeout):
        raise _too_late(timeout_s) from None


async def request_async(
    http: httpx.AsyncClient, method: str, path: str, body: bytes | None, timeout_s: float
) -> httpx.Response:
    """As `request`."""

    async def trace(event: str, _: Mapping[str, Any]) -> None:
        if event.endswith(_WRITING):
            limit.reschedule(asyncio.get_running_loop().time() + timeout_s)

    try:
        async with asyncio.timeout(None) as limit:
            return await http.request(method, _url(http, path), content=body, extensions={"trace": trace})
    except (TimeoutError, httpx.ReadTimeout, httpx.WriteTimeout):
        raise _too_late(timeout_s) from None


def _url(http: httpx.Client | httpx.AsyncClient, path: str) -> httpx.URL:
    return _joined(str(http.base_url), path)


@lru_cache(256)
def _joined(base: str, path: str) -> httpx.URL:
    """HTTPX would parse both again for every frame."""
    return httpx.URL(base.rstrip("/") + path)


def _keep_to_due(stream: Any) -> None:
    """Make a new connection's reads and writes wait only for the time that is left."""
    read, write = stream.read, stream.write

    def read_in_time(max_bytes: int, timeout: float | None = None) -> Any:
        return read(max_bytes, _left_s())

    def write_in_time(buffer: bytes, timeout: float | None = None) -> None:
        for start in range(0, len(buffer), _WRITE_BYTES):
            write(memoryview(buffer)[start : start + _WRITE_BYTES], _left_s())

    stream.read, stream.write = read_in_time, write_in_time


def _left_s() -> float:
    if (left_s := _due.get() - time.monotonic()) <= 0:
        raise TimeoutError
    return left_s


def _too_late(timeout_s: float) -> httpx.ReadTimeout:
    return httpx.ReadTimeout(f"it was not whole after {timeout_s:g} s (timeout_s)")
