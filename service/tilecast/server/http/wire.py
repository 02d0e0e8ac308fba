"""Writing replies."""

from collections.abc import Mapping

from fastapi import Request, Response
from starlette.types import Scope

from tilecast.errors import TilecastError
from tilecast.protocol import codec
from tilecast.protocol.bodies import Problem


def reply(request: Request, body: object, status: int = 200, *, nested: bool = False) -> Response:
    """Encode a reply as the request's Accept header asks."""
    media_type = codec.reply_type(request.headers.get("accept", ""))
    return Response(codec.dumps(body, media_type, nested=nested), status, media_type=media_type)


def refuse(
    scope: Scope, error: TilecastError | Problem, headers: Mapping[str, str] | None = None
) -> Response:
    """The reply to a failed request, in JSON whatever it accepts. The log finds it in `scope`."""
    problem = scope["problem"] = error if isinstance(error, Problem) else Problem.of(error)
    advice = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}.get(problem.status, {})
    return Response(
        codec.dumps(problem, codec.JSON), problem.status, {**advice, **(headers or {})}, codec.PROBLEM
    )
