"""The asyncio client."""

import asyncio
import time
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


class AsyncClient:
    """[`Client`][tilecast_client.Client] for asyncio, with the same arguments, results and errors.

    Use it in an `async with` block, and await each method.
    """

    def __init__(
        self, url: str = DEFAULT_URL, *, api_key: str | None = None, timeout_s: float = 30.0, retries: int = 3
    ) -> None:
        self._http = httpx.AsyncClient(**connection_options(url, timeout_s, api_key))
        self._retries, self._timeout_s = retries, timeout_s
        self._plans = KnownPlans()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Close the connections. Await the tasks of `plan_ahead` first."""
        await self._http.aclose()

    async def wait_until_ready(self, timeout_s: float = 120.0) -> None:
        """As [`Client.wait_until_ready`][tilecast_client.Client.wait_until_ready]."""
        deadline = time.monotonic() + timeout_s
        while True:
            try:
                await self._send(calls.ready(), retries=0)
                return
            except (TransportError, UnavailableError):
                if time.monotonic() > deadline:
                    raise
                await asyncio.sleep(0.1)

    async def put_cell(self, name: str, cell: CellLike) -> Cell:
        """As [`Client.put_cell`][tilecast_client.Client.put_cell]."""
        return await self._send(calls.put_cell(name, cell))

    async def patch_cell(self, name: str, **policy: object) -> Cell:
        """As [`Client.patch_cell`][tilecast_client.Client.patch_cell]."""
        return await self._send(calls.patch_cell(name, policy))

    async def get_cell(self, name: str) -> Cell:
        """As [`Client.get_cell`][tilecast_client.Client.get_cell]."""
        return await self._send(calls.get_cell(name))

    async def delete_cell(self, name: str) -> None:
        """As [`Client.delete_cell`][tilecast_client.Client.delete_cell]."""
        await self._send(self._plans.delete_cell(name))

    async def list_cells(self) -> list[str]:
        """As [`Client.list_cells`][tilecast_client.Client.list_cells]."""
        return await self._send(calls.list_cells())

    async def plan_gop(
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
        """As [`Client.plan_gop`][tilecast_client.Client.plan_gop]."""
        return await self._send(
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
    ) -> asyncio.Task[Plan]:
        """As [`Client.plan_ahead`][tilecast_client.Client.plan_ahead], but returns an asyncio task."""
        return asyncio.create_task(
            self._send(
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
        )

    async def get_plan(self, cell: str, gop: int) -> Plan:
        """As [`Client.get_plan`][tilecast_client.Client.get_plan]."""
        return await self._send(self._plans.get_plan(cell, gop))

    async def delete_plan(self, cell: str, gop: int) -> None:
        """As [`Client.delete_plan`][tilecast_client.Client.delete_plan]."""
        await self._send(self._plans.delete_plan(cell, gop))

    async def schedule(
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
        """As [`Client.schedule`][tilecast_client.Client.schedule]."""
        return await self._send(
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

    async def _send(self, call: Call[T], retries: int | None = None) -> T:
        attempts = Attempts(call, self._retries if retries is None else retries)
        while True:
            try:
                return attempts.read(
                    await timeouts.request_async(
                        self._http, call.method, call.path, attempts.body(), self._timeout_s
                    )
                )
            except (httpx.TransportError, UnavailableError) as error:
                await asyncio.sleep(attempts.pause_after(error, self._http.base_url))
