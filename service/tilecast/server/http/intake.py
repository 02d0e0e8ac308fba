"""Reading bodies within the service's limits."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import Request
from starlette.requests import ClientDisconnect

from tilecast.errors import MalformedError, TooLargeError, UnavailableError
from tilecast.model.base import M
from tilecast.protocol import codec
from tilecast.protocol.dialects import parse_body
from tilecast.protocol.structure import StructureLimits
from tilecast.server.limits import check_size_count, check_user_count
from tilecast.server.settings import Settings

_REQUEST_BYTES = 65_536
"""What a request counts as before its body, so that small ones cannot pile up without end."""


class Intake:
    """Counts the bytes of the requests in hand, so that overload cannot grow memory."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._structure_limits = StructureLimits(settings.max_body_values, settings.max_nesting)
        self._by_cell: Counter[str] = Counter()
        self.held_bytes = 0

    @asynccontextmanager
    async def body(self, request: Request, cell: str, model: type[M]) -> AsyncIterator[M]:
        """Read, decode and validate a body, and count it until the request is answered."""
        media_type = codec.body_type(request.headers.get("content-type", ""))
        self._check_size(int(request.headers.get("content-length", 0)))
        chunks, size, held = [], 0, self._hold(cell, _REQUEST_BYTES, 0)
        try:
            try:
                async with asyncio.timeout(self._settings.body_timeout_s):
                    async for chunk in request.stream():
                        size += len(chunk)
                        self._check_size(size)
                        held += self._hold(cell, len(chunk), held)
                        chunks.append(chunk)
            except (TimeoutError, ClientDisconnect):
                raise MalformedError("it did not arrive whole (setting body_timeout_s)", "body") from None
            yield self._decode(chunks, media_type, model)
        finally:
            self.held_bytes -= held
            self._by_cell[cell] -= held
            if not self._by_cell[cell]:
                del self._by_cell[cell]

    def _decode(self, chunks: list[bytes], media_type: str, model: type[M]) -> M:
        data = b"".join(chunks)
        chunks.clear()
        body = codec.loads(data, media_type, self._structure_limits)
        if isinstance(body, dict) and isinstance(body.get("users"), list):
            check_user_count(self._settings, len(body["users"]))
        if isinstance(body, dict) and isinstance(body.get("tile_bytes"), list):
            check_size_count(self._settings, len(body["tile_bytes"]))
        return parse_body(model, body)

    def _check_size(self, size: int) -> None:
        if size > (limit := self._settings.max_body_bytes):
            raise TooLargeError(f"expected at most {limit:,} bytes (setting max_body_bytes)", "body")

    def _hold(self, cell: str, size: int, own: int) -> int:
        """Count `size` more bytes. One cell gets half of the capacity, but a request alone always fits."""
        capacity, of_cell = self._settings.max_held_bytes, self._by_cell[cell]
        if (self.held_bytes > own and self.held_bytes + size > capacity) or (
            of_cell > own and of_cell + size > capacity / 2
        ):
            raise UnavailableError("too many requests are in hand (setting max_held_bytes)")
        self.held_bytes += size
        self._by_cell[cell] += size
        return size
