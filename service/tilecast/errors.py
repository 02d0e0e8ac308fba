"""Every error Tilecast raises. The SDK raises the same classes for the service's replies."""

from typing import ClassVar


class TilecastError(Exception):
    """The base of all errors.

    Attributes:
        detail: What is wrong, and what was expected.
        field: The path of the input at fault, such as `users[2].quality`, where there is one.
        status: The HTTP status that the service answers with.
        code: Names the kind of error in replies and metrics.
        title: The kind of error, in a few words.

    Examples:
        >>> print(InvalidInputError("expected 1 to 5, got 7", "users[2].quality"))
        users[2].quality: expected 1 to 5, got 7
    """

    status: ClassVar[int] = 500
    code: ClassVar[str] = "internal"
    title: ClassVar[str] = "Internal error"

    def __init__(self, detail: str, field: str | None = None) -> None:
        super().__init__(detail, field)
        self.detail = detail
        self.field = field

    def __str__(self) -> str:
        return f"{self.field}: {self.detail}" if self.field else self.detail


class MalformedError(TilecastError, ValueError):
    """The body is not the JSON or MessagePack it claims to be."""

    status, code, title = 400, "malformed", "Unreadable body"


class UnauthorizedError(TilecastError):
    """The service has keys, and the request has none of them."""

    status, code, title = 401, "unauthorized", "Key required"


class ForbiddenError(TilecastError):
    """The key may only read, or a keyless service was asked by another site's page."""

    status, code, title = 403, "forbidden", "Forbidden"


class NotFoundError(TilecastError, LookupError):
    """No such cell, GOP or route."""

    status, code, title = 404, "not-found", "Not found"


class ConflictError(TilecastError):
    """The GOP is planned for other users, a frame names another plan, or the cell changed meanwhile."""

    status, code, title = 409, "conflict", "Conflict"


class TooLargeError(TilecastError):
    """The body has more bytes, values or nesting than the service takes."""

    status, code, title = 413, "too-large", "Body too large"


class MediaTypeError(TilecastError):
    """The body is neither JSON nor MessagePack."""

    status, code, title = 415, "media-type", "Unsupported media type"


class InvalidInputError(TilecastError, ValueError):
    """A field has a value it cannot have."""

    status, code, title = 422, "invalid-input", "Invalid input"


class LimitError(TilecastError):
    """The request is past one of the service's limits, which the error names."""

    status, code, title = 422, "limit", "Limit exceeded"


class InfeasibleError(TilecastError):
    """The input is well formed, but no schedule meets it."""

    status, code, title = 422, "infeasible", "No schedule exists"


class CheckError(TilecastError):
    """A plan or schedule failed the physical check and was withheld."""

    status, code, title = 500, "check-failed", "Physical check failed"


class SolverError(TilecastError):
    """A solver or its process failed. No other solver is tried in its place."""

    status, code, title = 500, "solver-failed", "Solver failed"


class TimeLimitError(TilecastError):
    """A plan or frame ran out of time."""

    status, code, title = 504, "time-limit", "Time limit reached"


class DeadlineError(TilecastError):
    """A frame's deadline passed while it waited for the store, its plan or a worker, so it was not solved."""

    status, code, title = 504, "deadline-missed", "Deadline missed"


class UnavailableError(TilecastError):
    """The service cannot answer now; the same request may succeed later."""

    status, code, title = 503, "unavailable", "Service unavailable"


class StoreFormatError(TilecastError):
    """The store was written by a later release, or by another program."""

    status, code, title = 503, "store-format", "Unreadable store"


class TransportError(TilecastError):
    """The SDK got no reply: the connection failed or timed out."""

    status, code, title = 502, "transport", "No reply"
