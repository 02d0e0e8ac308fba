"""The routes. They read their own bodies, so that JSON and MessagePack take one path."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import PlainTextResponse

from tilecast import __version__
from tilecast.kernels.clock import now
from tilecast.model import Cell, Plan, Schedule
from tilecast.protocol.bodies import (
    CELL_NAME,
    CellNames,
    FrameRequest,
    GopRequest,
    Live,
    PatchRequest,
    Status,
)
from tilecast.protocol.shared_beams import share_beams
from tilecast.server.http.openapi import documented
from tilecast.server.http.wire import reply
from tilecast.server.limits import check_cell
from tilecast.server.service import Service

CellName = Annotated[str, Path(pattern=CELL_NAME, examples=["example"])]
Gop = Annotated[int, Path(ge=0, le=2**53 - 1, examples=[0])]
Replace = Annotated[bool, Query(description="Plan again, in place of any plan that the GOP has.")]
Arrays = Annotated[
    Literal["packed", "nested"], Query(description="`nested` gives beams as lists of numbers.")
]
Order = Annotated[
    Literal["name", "activity"], Query(description="`activity` starts with the cell that last had a frame.")
]
Beams = Annotated[
    Literal["each", "shared"],
    Query(
        description="`shared` gives a block `beams_of`, an earlier block's index, in place of the same beams."
    ),
]


def add_api(router: APIRouter, service: Service) -> None:
    """Add the routes of one service, with the busiest first."""
    registry, intake = service.registry, service.intake

    @router.post("/v1/cells/{cell}/frames", **documented("Frames", Schedule, FrameRequest))
    async def schedule_frame(
        request: Request, cell: CellName, arrays: Arrays = "packed", beams: Beams = "each"
    ) -> Response:
        """Return one frame's transmissions or transport blocks, with their beams, at the least power."""
        arrived = now()
        async with intake.body(request, cell, FrameRequest) as frame, service.errands.watch(request, cell):
            schedule = await service.schedule(cell, frame, arrived)
        return reply(
            request, share_beams(schedule) if beams == "shared" else schedule, nested=arrays == "nested"
        )

    @router.put("/v1/cells/{cell}/gops/{gop}", **documented("Plans", Plan, GopRequest))
    async def plan_gop(request: Request, cell: CellName, gop: Gop, *, replace: Replace = False) -> Response:
        """Plan a GOP. Without `replace`, the same request again returns that plan, and another gets 409."""
        async with intake.body(request, cell, GopRequest) as body, service.errands.watch(request, cell):
            return reply(request, await (service.replace_plan if replace else service.plan)(cell, gop, body))

    @router.get("/v1/cells/{cell}/gops/{gop}", **documented("Plans", Plan))
    async def get_plan(request: Request, cell: CellName, gop: Gop) -> Response:
        """Return a stored plan."""
        return reply(request, await service.plan(cell, gop, None))

    @router.delete("/v1/cells/{cell}/gops/{gop}", status_code=204, **documented("Plans", None))
    async def delete_plan(cell: CellName, gop: Gop) -> Response:
        """Remove a plan."""
        await registry.delete_plan(cell, gop)
        return Response(status_code=204)

    @router.put("/v1/cells/{cell}", **documented("Cells", Cell, Cell, creates=True))
    async def put_cell(request: Request, cell: CellName) -> Response:
        """Create or replace a cell. Repeating it is harmless; a change drops the cell's plans."""
        async with intake.body(request, cell, Cell) as body:
            check_cell(service.settings, body)
            return reply(request, body, 201 if await registry.put_cell(cell, body) else 200)

    @router.patch("/v1/cells/{cell}", **documented("Cells", Cell, PatchRequest))
    async def patch_cell(request: Request, cell: CellName) -> Response:
        """Change a cell's power budget or effort from its next frame on, and keep its plans."""
        async with intake.body(request, cell, PatchRequest) as body:
            return reply(request, await registry.patch_cell(cell, body.policy.model_dump(exclude_unset=True)))

    @router.get("/v1/cells/{cell}", **documented("Cells", Cell))
    async def get_cell(request: Request, cell: CellName) -> Response:
        """Return a cell, with every default filled in."""
        return reply(request, (await registry.cell(cell)).cell)

    @router.get("/v1/cells/{cell}/live", **documented("Cells", Live))
    async def watch_cell(request: Request, cell: CellName) -> Response:
        """Return a cell's last schedule with anything to send, and the figures of its recent frames."""
        live = await registry.cell(cell)
        return reply(request, live.recorder.view(live.cell, live.history.tracker))

    @router.delete("/v1/cells/{cell}", status_code=204, **documented("Cells", None))
    async def delete_cell(cell: CellName) -> Response:
        """Remove a cell and its plans."""
        await registry.delete_cell(cell)
        service.errands.stop_cell(cell)
        service.retention.forget(cell)
        return Response(status_code=204)

    @router.get("/v1/cells", **documented("Cells", CellNames))
    async def list_cells(request: Request, order: Order = "name") -> Response:
        """Return the names of all cells."""
        names = await registry.names()
        return reply(
            request, CellNames(cells=tuple(names if order == "name" else registry.by_activity(names)))
        )

    @router.head("/healthz", include_in_schema=False)
    @router.get("/healthz", **documented("Probes", Status))
    async def health(request: Request) -> Response:
        """The process is alive."""
        return reply(request, Status(status="alive", version=__version__))

    @router.head("/readyz", include_in_schema=False)
    @router.get("/readyz", **documented("Probes", Status))
    async def readiness(request: Request) -> Response:
        """The kernels are compiled, the store works and no pool is stuck; 503 with the reason otherwise."""
        await service.check_ready()
        return reply(request, Status(status="ready", version=__version__))

    @router.get("/metrics", tags=["Probes"], response_class=PlainTextResponse)
    async def metrics() -> Response:
        """Prometheus metrics."""
        return PlainTextResponse(service.metrics.render(), media_type="text/plain; version=0.0.4")
