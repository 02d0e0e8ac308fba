"""Running the application on uvicorn."""

import signal
import socket
import sys

import uvicorn
from threadpoolctl import threadpool_limits

from tilecast.errors import InvalidInputError, UnavailableError
from tilecast.server import logs
from tilecast.server.http.app import create_app
from tilecast.server.http.connection import with_header_timeout
from tilecast.server.settings import Settings

_SWITCH_S = 2e-4
"""How long a frame waits for the GIL after each kernel, while a plan is stored. Python's own is 5 ms."""


def serve(settings: Settings) -> None:
    """Serve until SIGINT or SIGTERM, and then finish the requests in hand.

    Raises:
        UnavailableError: The kernels or the planners could not be made ready, so the service has stopped.
    """
    failures: list[Exception] = []

    def give_up(error: Exception) -> None:
        if not server.should_exit:  # Stopping breaks a start that is under way.
            logs.log.error("The warm-up failed.", exc_info=error)
            failures.append(error)
            server.should_exit = True

    logs.configure(settings)
    listener = _listen(settings)
    app = create_app(settings, on_failure=give_up)
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    logs.log.info("Listening on http://%s:%d", host, listener.getsockname()[1])
    config = uvicorn.Config(
        app,
        http=with_header_timeout(settings.body_timeout_s),
        log_config=None,
        log_level="warning",
        access_log=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=settings.drain_s,
        ws="none",
        proxy_headers=False,
    )
    server = uvicorn.Server(config)
    for number in (signal.SIGINT, signal.SIGTERM):  # Uvicorn raises them again after draining; exit with 0.
        signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    sys.setswitchinterval(_SWITCH_S)
    with threadpool_limits(1):  # The pool is the parallelism; BLAS threads would only fight it.
        server.run([listener])
    if failures:
        raise UnavailableError(f"the warm-up failed: {failures[0]!r:.300}")


def _listen(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except OSError as error:
        raise InvalidInputError(f"cannot listen there: {error.strerror}", "port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
