"""What every request passes on its way in and out: its id, the access check, its metrics and its log line."""

import asyncio
import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tilecast.errors import TilecastError, UnavailableError
from tilecast.server.http.access import Access
from tilecast.server.http.wire import refuse
from tilecast.server.logs import log
from tilecast.server.metrics import Metrics

_REQUEST_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)


class Gate:
    """Plain ASGI, since a frame cannot afford Starlette's middleware classes."""

    def __init__(self, app: ASGIApp, access: Access, metrics: Metrics) -> None:
        self._app = app
        self._access = access
        self._metrics = metrics
        self._unready: str | None = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, headers, status = time.perf_counter(), Headers(scope=scope), 0
        request_id = headers.get("x-request-id", "")
        if not _REQUEST_ID.fullmatch(request_id):
            request_id = secrets.token_hex(8)

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", request_id.encode())]
            await send(message)

        try:
            self._access.check(scope["method"], scope["path"], headers)
            await self._app(scope, receive, send_with_id)
        except TilecastError as error:
            await refuse(scope, error)(scope, receive, send_with_id)
        except asyncio.CancelledError:  # The server is stopping, and has waited long enough.
            if status:
                raise
            late = UnavailableError("the service stopped before this request was done (setting drain_s)")
            await refuse(scope, late, {"Connection": "close"})(scope, receive, send_with_id)
        except Exception:  # The application has answered 500 already.
            log.exception("Unexpected error", extra={"fields": {"request_id": request_id}})
        return self._record(scope, request_id, status, time.perf_counter() - started)

    def _record(self, scope: Scope, request_id: str, status: int, seconds: float) -> None:
        self._metrics.requests.labels(getattr(scope.get("route"), "name", "none")).observe(seconds)
        if problem := scope.get("problem"):
            self._metrics.refusals.labels(problem.code).inc()
        routine = not problem and scope["method"] in ("GET", "POST")  # Reads and frames.
        if scope["path"] == "/readyz":  # It is polled, so each cause is logged once.
            cause = problem.detail if problem else None
            routine, self._unready = cause in (None, self._unready), cause
        level = logging.DEBUG if routine else logging.ERROR if status == 500 else logging.INFO
        if log.isEnabledFor(level):
            fields = {"request_id": request_id, "method": scope["method"], "path": scope["path"][:200]}
            outcome = {
                "status": status,
                "ms": round(1e3 * seconds, 2),
                **({"detail": problem.detail} if problem else {}),
            }
            log.log(level, "Request", extra={"fields": {**fields, **outcome}})
