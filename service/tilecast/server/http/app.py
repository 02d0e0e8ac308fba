"""The ASGI application."""

import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import cache

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.routing import Match
from starlette.types import ASGIApp

from tilecast import __version__
from tilecast.errors import InvalidInputError, TilecastError
from tilecast.protocol.bodies import Problem
from tilecast.server.http.access import Access
from tilecast.server.http.gate import Gate
from tilecast.server.http.openapi import describe
from tilecast.server.http.pages import add_dashboard
from tilecast.server.http.routes import add_api
from tilecast.server.http.wire import refuse
from tilecast.server.service import Service
from tilecast.server.settings import Settings
from tilecast.server.state.stores import open_store


def create_app(settings: Settings, *, on_failure: Callable[[Exception], None] | None = None) -> ASGIApp:
    """Open the store and build the application.

    Args:
        settings: Those of `tilecast serve`. Listening is left to the caller's ASGI server.
        on_failure: Called from another thread if the kernels or the planners cannot be made ready.

    Returns:
        An ASGI application. Its lifespan compiles the kernels and starts the planners; until they are
        ready, `/readyz`, planning and frames answer 503.

    Raises:
        InvalidInputError: The `store` setting names no kind of store.
        StoreFormatError: The store is of a later release, or of another program.
        UnavailableError: The store cannot be opened.
    """
    service = Service(settings, open_store(settings.store))

    def warm_up() -> None:
        try:
            service.warm_up()
        except Exception as error:
            if on_failure is None:
                raise
            on_failure(error)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        threading.Thread(target=warm_up, name="warm-up", daemon=True).start()
        yield
        service.close()

    app = FastAPIOffline(
        title="Tilecast",
        version=__version__,
        description="Least-power multicast scheduling of tiled 360° video on MIMO-OFDMA.",
        lifespan=lifespan,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    add_api(app.router, service)  # An included router would match every path twice.
    add_dashboard(app)
    app.openapi = cache(lambda: describe(app))  # type: ignore[method-assign]
    for kind in (TilecastError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, _as_problem)
    return Gate(app, Access(settings), service.metrics)


async def _as_problem(request: Request, error: Exception) -> Response:
    if isinstance(error, TilecastError):
        return refuse(request.scope, error)
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        return refuse(
            request.scope, InvalidInputError(f"{fault['msg']}, got {fault['input']!r:.80}", fault["loc"][-1])
        )
    if isinstance(error, HTTPException) and error.status_code == 405:
        allowed = ", ".join(_methods(request))
        detail = f"{request.scope['path']!r:.200} takes {allowed}, not {request.method}"
        problem = Problem(type="about:blank", title=error.detail, status=405, detail=detail)
        return refuse(request.scope, problem, {"Allow": allowed})
    if isinstance(error, HTTPException):
        detail = f"{request.method} {request.scope['path']!r:.200} is not a route; /docs lists them"
        problem = Problem(type="about:blank", title=error.detail, status=error.status_code, detail=detail)
        return refuse(request.scope, problem, error.headers)
    return refuse(
        request.scope, TilecastError("the request failed unexpectedly; the service's log has the traceback")
    )


def _methods(request: Request) -> list[str]:
    """Those of every route with this path; Starlette names only the first's. Static files have none."""
    routes = [route for route in request.app.routes if route.matches(request.scope)[0] is Match.PARTIAL]
    return sorted({method for route in routes for method in route.methods}) or ["GET", "HEAD"]
