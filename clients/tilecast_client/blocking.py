"""The blocking client."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self, Unpack

import httpx
from numpy.typing import ArrayLike

from tilecast.errors import TransportError, UnavailableError
from tilecast.model import Cell, Plan, Schedule
from tilecast.model.frame import FrameFields
from tilecast_client import calls, timeouts
from tilecast_client.attempts import DEFAULT_URL, Attempts, connection_options
from tilecast_client.calls import Call, CellLike, T, Users
from tilecast_client.known import KnownPlans


class Client:
    """Talks to one Tilecast service. It is thread-safe, and closes at the end of a `with` block.

    Besides the errors that it lists, any call may raise `TransportError` if no reply came, `UnavailableError`
    if the service stayed busy, and `UnauthorizedError` or `ForbiddenError` for its key. All are in
    `tilecast.errors`, and the service's own have a `field` and a `detail`.

    It speaks MessagePack on kept-alive connections. After a failed connection, a 502 or a 503 it tries again,
    pausing as `Retry-After` asks or else for a doubling time. That is safe, since a write asks for the same
    state again and a frame stores nothing. A reply that times out is not retried, since the service may still
    be working on it. A frame with `deadline_ms` is retried only within that time, and states what is left.

    Args:
        url: Where the service listens.
        api_key: A bearer key; by default the variable `TILECAST_API_KEY`.
        timeout_s: How long each reply may take, from the request's first byte to its own last.
        retries: How often to try again after a failed connection, a 502 or a 503.

    Raises:
        InvalidInputError: The URL is not HTTP or HTTPS, or the key is not printable ASCII.

    Examples:
        ```python
        with Client("http://127.0.0.1:8000") as client:
            client.put_cell("lab", cell)
            plan = client.plan_gop("lab", 0, users)
            schedule = client.schedule("lab", 0, csi)
        ```
    """

    def __init__(
        self, url: str = DEFAULT_URL, *, api_key: str | None = None, timeout_s: float = 30.0, retries: int = 3
    ) -> None:
        self._http = httpx.Client(**connection_options(url, timeout_s, api_key))
        self._retries, self._timeout_s = retries, timeout_s
        self._plans = KnownPlans()
        self._background = ThreadPoolExecutor(4, "tilecast-plan")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Wait for the plans that were started ahead, and close the connections."""
        self._background.shutdown()
        self._http.close()

    def wait_until_ready(self, timeout_s: float = 120.0) -> None:
        """Wait for a service that is starting.

        Args:
            timeout_s: How long to keep asking.

        Raises:
            TransportError: Nothing answered in that time.
            UnavailableError: The service is still compiling its kernels, or its store fails.
        """
        deadline = time.monotonic() + timeout_s
        while True:
            try:
                self._send(calls.ready(), retries=0)
                return
            except (TransportError, UnavailableError):
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.1)

    def put_cell(self, name: str, cell: CellLike) -> Cell:
        """Create or replace a cell. A changed cell loses its plans.

        Args:
            name: The cell's name in later calls.
            cell: A `Cell`, or a dictionary of its fields.

        Returns:
            The cell as stored, with every default filled in.

        Raises:
            InvalidInputError: The name or a field is not valid.
            LimitError: The cell is too large for the service, or one too many.
        """
        return self._send(calls.put_cell(name, cell))

    def patch_cell(self, name: str, **policy: object) -> Cell:
        """Change a cell's budget or effort from its next frame on, and keep its plans.

        Args:
            name: The cell's name.
            **policy: `max_power_w`, where None lifts the budget, or `effort`, or both.

        Returns:
            The cell as stored.

        Raises:
            NotFoundError: There is no such cell.
            InvalidInputError: A value is not valid, or the field is another.
        """
        return self._send(calls.patch_cell(name, policy))

    def get_cell(self, name: str) -> Cell:
        """Return the cell of that name.

        Raises:
            NotFoundError: There is no such cell.
        """
        return self._send(calls.get_cell(name))

    def delete_cell(self, name: str) -> None:
        """Remove a cell and its plans.

        Raises:
            NotFoundError: There is no such cell.
        """
        self._send(self._plans.delete_cell(name))

    def list_cells(self) -> list[str]:
        """Return the names of all cells, in order."""
        return self._send(calls.list_cells())

    def plan_gop(
        self,
        cell: str,
        gop: int,
        users: Users,
        *,
        tile_bytes: ArrayLike | None = None,
        background_bytes: int | None = None,
        snr_offsets_db: ArrayLike | None = None,
        replace: bool = False,
    ) -> Plan:
        """Plan a GOP, or return its plan if that was made for the same users and sizes.

        Args:
            cell: The cell's name.
            gop: The GOP's number, from 0.
            users: `User`s, or dictionaries of their fields. Their order is the user axis of the CSI.
            tile_bytes: The GOP's true sizes, shape [tile, quality − 1]; by default from the video's rates.
            background_bytes: What every user gets besides its tiles; by default from the video's rate.
            snr_offsets_db: From `OuterLoop.offsets_db`, one for each user, so that qualities allow for them.
            replace: Plan again, in place of any plan that the GOP has. `Sender.replanned` carries on from it.

        Returns:
            The messages to send, and what each user gets.

        Raises:
            NotFoundError: There is no such cell.
            ConflictError: The GOP is planned for other users or sizes, or the cell changed meanwhile.
            InvalidInputError: A user or a size does not suit the cell.
            LimitError: The GOP is too large for the service.
            TimeLimitError: Planning took longer than the service allows.
        """
        return self._send(
            self._plans.plan_gop(
                cell,
                gop,
                users,
                again=replace,
                tile_bytes=tile_bytes,
                background_bytes=background_bytes,
                snr_offsets_db=snr_offsets_db,
            )
        )

    def plan_ahead(
        self,
        cell: str,
        gop: int,
        users: Users,
        *,
        tile_bytes: ArrayLike | None = None,
        background_bytes: int | None = None,
        snr_offsets_db: ArrayLike | None = None,
        replace: bool = False,
    ) -> Future[Plan]:
        """Start `plan_gop` in the background, so that the current GOP's frames can go on.

        Returns:
            A future of the plan, which holds any error of the service.

        Raises:
            InvalidInputError: The name or a user is not valid in itself.
        """
        return self._background.submit(
            self._send,
            self._plans.plan_gop(
                cell,
                gop,
                users,
                again=replace,
                tile_bytes=tile_bytes,
                background_bytes=background_bytes,
                snr_offsets_db=snr_offsets_db,
            ),
        )

    def get_plan(self, cell: str, gop: int) -> Plan:
        """Return the stored plan of a cell's GOP.

        Raises:
            NotFoundError: There is no such cell, or the GOP has no plan or no longer has one.
        """
        return self._send(self._plans.get_plan(cell, gop))

    def delete_plan(self, cell: str, gop: int) -> None:
        """Remove the plan of a cell's GOP.

        Raises:
            NotFoundError: There is no such cell or plan.
        """
        self._send(self._plans.delete_plan(cell, gop))

    def schedule(
        self,
        cell: str,
        gop: int,
        csi: ArrayLike | None = None,
        *,
        frame: int = 0,
        users: Users | None = None,
        deadline_ms: float | None = None,
        tile_bytes: ArrayLike | None = None,
        background_bytes: int | None = None,
        **fields: Unpack[FrameFields],
    ) -> Schedule:
        """Schedule one frame.

        Args:
            cell: The cell's name.
            gop: The GOP that the frame belongs to.
            csi: Complex, shape [subcarrier, user, antenna], under the cell's `csi_convention`. Leave it
                out of a frame with `time_s` and `soundings`.
            frame: The frame's number, which the schedule repeats.
            users: Plans the GOP if it has no plan yet, as in `plan_gop`.
            deadline_ms: From the request's arrival. The search stops early to meet it, and the frame is not
                tried again after it.
            tile_bytes: As in `plan_gop`.
            background_bytes: As in `plan_gop`.
            **fields: Any other fields of [`FrameInput`][tilecast.model.FrameInput]; `Sender.backlog` gives
                those of a backlog. In a frame without `users`, `plan_id` is by default that of the plan which
                this client last got for the GOP.

        Returns:
            Transmissions, or on `nr-slots` transport blocks, that have passed the physical check.

        Raises:
            NotFoundError: There is no such cell, or the GOP has no plan and `users` is not given.
            ConflictError: The GOP is planned for other users or sizes, or its plan has another id.
            InvalidInputError: The CSI, the backlog or the offsets have the wrong shape, or are out of range.
            InfeasibleError: No schedule carries the plan, and the policy allows no shortfall.
            DeadlineError: The deadline passed before a worker took the frame.
            LimitError: The frame would cost more than the service allows.
            TimeLimitError: The frame took longer than the service allows.
        """
        return self._send(
            self._plans.schedule(
                cell,
                gop,
                csi,
                users,
                frame=frame,
                deadline_ms=deadline_ms,
                tile_bytes=tile_bytes,
                background_bytes=background_bytes,
                **fields,
            )
        )

    def _send(self, call: Call[T], retries: int | None = None) -> T:
        attempts = Attempts(call, self._retries if retries is None else retries)
        while True:
            try:
                reply = timeouts.request(self._http, call.method, call.path, attempts.body(), self._timeout_s)
                return attempts.read(reply)
            except (httpx.TransportError, UnavailableError) as error:
                time.sleep(attempts.pause_after(error, self._http.base_url))
