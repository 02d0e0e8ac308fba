"""The blocking client."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

import httpx
from numpy.typing import ArrayLike

from tilecast.errors import TransportError, UnavailableError
from tilecast.model import Cell, Plan, Schedule
from tilecast_client import calls
from tilecast_client.attempts import DEFAULT_URL, Attempts, connection_options
from tilecast_client.calls import Call, CellLike, T, Users


class Client:
    """Talks to one Tilecast service. Threads may share it. Failures raise the classes of `tilecast.errors`.

    Args:
        url: Where the service listens.
        api_key: A bearer key; by default the variable `TILECAST_API_KEY`.
        timeout_s: How long to wait for each reply.
        retries: How often to try again after a failed connection or a 503.
    """

    def __init__(
        self, url: str = DEFAULT_URL, *, api_key: str | None = None, timeout_s: float = 30.0, retries: int = 3
    ) -> None:
        self._http = httpx.Client(**connection_options(url, timeout_s, api_key))
        self._retries = retries
        self._background = ThreadPoolExecutor(4, "tilecast-plan")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._background.shutdown()
        self._http.close()

    def wait_until_ready(self, timeout_s: float = 120.0) -> None:
        """Wait for a service that is starting."""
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
        """Create or replace a cell. A changed cell loses its plans."""
        return self._send(calls.put_cell(name, cell))

    def get_cell(self, name: str) -> Cell:
        return self._send(calls.get_cell(name))

    def delete_cell(self, name: str) -> None:
        self._send(calls.delete_cell(name))

    def list_cells(self) -> list[str]:
        return self._send(calls.list_cells())

    def plan_gop(
        self,
        cell: str,
        gop: int,
        users: Users,
        *,
        tile_bytes: ArrayLike | None = None,
        background_bytes: int | None = None,
    ) -> Plan:
        """Plan a GOP, or return its plan if it was made for the same users and sizes [tile, quality]."""
        return self._send(
            calls.plan_gop(cell, gop, users, tile_bytes=tile_bytes, background_bytes=background_bytes)
        )

    def plan_ahead(
        self,
        cell: str,
        gop: int,
        users: Users,
        *,
        tile_bytes: ArrayLike | None = None,
        background_bytes: int | None = None,
    ) -> Future[Plan]:
        """Start `plan_gop` in the background, so that the current GOP's frames can go on."""
        return self._background.submit(
            self._send,
            calls.plan_gop(cell, gop, users, tile_bytes=tile_bytes, background_bytes=background_bytes),
        )

    def get_plan(self, cell: str, gop: int) -> Plan:
        return self._send(calls.get_plan(cell, gop))

    def schedule(
        self,
        cell: str,
        gop: int,
        csi: ArrayLike,
        *,
        frame: int = 0,
        users: Users | None = None,
        deadline_ms: float | None = None,
        tile_bytes: ArrayLike | None = None,
        background_bytes: int | None = None,
        backlog_bits: ArrayLike | None = None,
        frames_left: int | None = None,
    ) -> Schedule:
        """Schedule CSI of shape [subcarrier, user, antenna].

        `users` and the sizes plan the GOP if need be. A `Sender` keeps `backlog_bits` and `frames_left`.
        """
        return self._send(
            calls.schedule(
                cell,
                gop,
                csi,
                users,
                frame=frame,
                deadline_ms=deadline_ms,
                tile_bytes=tile_bytes,
                background_bytes=background_bytes,
                backlog_bits=backlog_bits,
                frames_left=frames_left,
            )
        )

    def _send(self, call: Call[T], retries: int | None = None) -> T:
        attempts = Attempts(call, self._retries if retries is None else retries)
        while True:
            try:
                return attempts.read(self._http.request(call.method, call.path, content=call.body))
            except (httpx.TransportError, UnavailableError) as error:
                time.sleep(attempts.pause_after(error, self._http.base_url))
