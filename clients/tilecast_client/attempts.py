"""Reading a reply, and deciding whether to try again."""

import math
import os
import time
from typing import Any, Generic

import httpx

from tilecast.errors import (
    InvalidInputError,
    NotFoundError,
    TilecastError,
    TransportError,
    UnauthorizedError,
    UnavailableError,
)
from tilecast.protocol.bodies import Problem
from tilecast.protocol.codec import MSGPACK, PROBLEM, dumps, loads
from tilecast_client.calls import Call, T

DEFAULT_URL = "http://127.0.0.1:8000"
_FIRST_PAUSE_S = 0.05
_LONGEST_PAUSE_S = 30.0


def connection_options(url: str, timeout_s: float, api_key: str | None = None) -> dict[str, Any]:
    """The arguments of an HTTPX client."""
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise InvalidInputError(f"expected an address such as {DEFAULT_URL}, got {url!r}", "url")
    key = (api_key or os.environ.get("TILECAST_API_KEY", "")).strip()
    if not (key.isascii() and key.isprintable()):
        raise InvalidInputError("expected printable ASCII", "api_key")
    return {
        "base_url": address,
        "timeout": httpx.Timeout(timeout_s, connect=min(timeout_s, 5.0)),
        "headers": {
            "Accept": MSGPACK,
            "Content-Type": MSGPACK,
            **({"Authorization": f"Bearer {key}"} if key else {}),
        },
        "trust_env": address.host not in ("127.0.0.1", "localhost", "::1"),  # No proxy can reach loopback.
    }


class Attempts(Generic[T]):
    """The tries of one call.

    Every call is safe to repeat: a write asks for the same state again, and a frame stores nothing. A
    call is tried again if the connection failed or the service was unavailable. One that timed out waiting
    for its reply is not, since the service may still be working on it. Nor is a frame whose
    deadline would pass first.
    """

    def __init__(self, call: Call[T], retries: int) -> None:
        self._call = call
        self._retries = retries
        self._failures = 0
        self._retry_after_s = 0.0
        self._started = time.monotonic()

    def body(self) -> bytes | None:
        """What to send. A frame that is tried again states what is left of its deadline."""
        body = self._call.body
        if body is None or self._call.deadline_ms is None or not self._failures:
            return body
        return dumps({**loads(body, MSGPACK), "deadline_ms": max(1e3 * self._left_s(), 1e-3)}, MSGPACK)

    def read(self, response: httpx.Response) -> T:
        """Return the call's result, or raise the service's error."""
        if response.status_code == 204 or (response.is_success and _media_type(response) == MSGPACK):
            return self._call.read(loads(response.content, MSGPACK) if response.content else None)
        error = _error_of(response)
        if isinstance(error, NotFoundError) and self._call.method == "DELETE" and self._failures:
            return self._call.read(None)  # The earlier try got through after all.
        if isinstance(error, UnauthorizedError) and "authorization" not in response.request.headers:
            raise UnauthorizedError("the service needs a key; pass it, or set TILECAST_API_KEY", "api_key")
        if self._call.refused:
            self._call.refused(error)
        retry_after = response.headers.get("retry-after", "")
        self._retry_after_s = float(retry_after) if retry_after.isdecimal() else 0.0
        raise error

    def pause_after(self, error: Exception, url: httpx.URL) -> float:
        """How many seconds to wait before the next try; raises if there is to be none."""
        pause = min(max(self._retry_after_s, _FIRST_PAUSE_S * 2 ** min(self._failures, 5)), _LONGEST_PAUSE_S)
        final = (
            isinstance(error, httpx.ReadTimeout) or self._failures >= self._retries or pause >= self._left_s()
        )
        if final and isinstance(error, TilecastError):
            raise error
        if final:
            address = url.copy_with(userinfo=b"")
            raise TransportError(f"no reply from {address}: {type(error).__name__}: {error}") from error
        self._failures, self._retry_after_s = self._failures + 1, 0.0
        return pause

    def _left_s(self) -> float:
        deadline_ms = self._call.deadline_ms
        return math.inf if deadline_ms is None else self._started + deadline_ms / 1e3 - time.monotonic()


def _media_type(response: httpx.Response) -> str:
    return str(response.headers.get("content-type", "")).partition(";")[0]


def _error_of(response: httpx.Response) -> TilecastError:
    if _media_type(response) == PROBLEM:
        return Problem.model_validate_json(response.content).as_error()
    kind = UnavailableError if response.status_code in (502, 503) else TilecastError
    return kind(f"HTTP {response.status_code} from something that is not Tilecast: {response.text[:200]!r}")
