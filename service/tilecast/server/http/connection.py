"""Closing connections that never finish a request's headers."""

import asyncio

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


def with_header_timeout(timeout_s: float) -> type[asyncio.Protocol]:
    """Uvicorn's protocol, but with a limit on the time that headers take.

    Uvicorn's own timer starts only after a reply, and any byte stops it. This one runs from the connection's
    start, or from the first byte after a reply, until a request's headers are whole.
    """

    class Connection(HttpToolsProtocol):
        _header_timer: asyncio.TimerHandle | None = None

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._await_headers()

        def data_received(self, data: bytes) -> None:
            super().data_received(data)
            self._await_headers()

        def on_headers_complete(self) -> None:
            self._stop_timer()
            super().on_headers_complete()

        def connection_lost(self, exc: Exception | None) -> None:
            self._stop_timer()
            super().connection_lost(exc)

        def _await_headers(self) -> None:
            in_hand = self.cycle is not None and not self.cycle.response_complete
            if not in_hand and self._header_timer is None:
                self._header_timer = self.loop.call_later(timeout_s, self.transport.close)

        def _stop_timer(self) -> None:
            if self._header_timer:
                self._header_timer.cancel()
            self._header_timer = None

    return Connection
