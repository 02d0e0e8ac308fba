"""Driving a service with a scenario: under several policies in turn, or under its own until stopped."""

import signal
import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import Progress
from threadpoolctl import threadpool_limits

from tilecast.console import warn, warn_if_implausible
from tilecast.errors import InfeasibleError, TransportError, UnavailableError
from tilecast.files.results import Results
from tilecast.model import Cell
from tilecast.scenario.spec import Scenario
from tilecast.scenario.world import World
from tilecast_client import Client
from tilecast_sim.headsets.misprediction import misprediction
from tilecast_sim.station.playing import Run, Station
from tilecast_sim.station.report import compare
from tilecast_sim.station.tally import Tally
from tilecast_sim.video.player import why_not_playable

console = Console(highlight=False, markup=False, soft_wrap=True)

SCHEMES: dict[str, dict[str, object]] = {
    "unicast": {"grouping": "unicast", "transcoding": False, "max_streams": 1},
    "mu-mimo": {"grouping": "unicast", "transcoding": False, "max_streams": 4, "solver": "mu-mimo"},
    "multicast": {"transcoding": False, "max_streams": 1},
    "transcoding": {"transcoding": True, "max_streams": 1},
    "streams": {"transcoding": True, "max_streams": 4},
}
"""Each changes the scenario's policy."""
SCENE = Path("scene")


def worlds_of(scenario: Scenario, cells: int) -> list[World]:
    """A world for each cell, with seeds that follow the scenario's. The video `scene` is generated."""
    if scenario.content.path == SCENE and not SCENE.exists():
        from tilecast_sim.video.scene import packed_scene

        scenario = scenario.changed({"content": {"path": packed_scene(tell=console.print)}})
    worlds = [World(scenario.changed({"seed": scenario.seed + number})) for number in range(cells)]
    console.print(worlds[0].describe())
    if (content := worlds[0].content) and (reason := why_not_playable(content)):
        console.print(f"Headsets will show no picture: {reason}.")
    return worlds


def run_schemes(
    client: Client, worlds: Sequence[World], *, realtime: bool, own_only: bool, out: Path | None
) -> Tally:
    """Play the same frames under each scheme, or under the scenario's own policy only, and print a table.

    Returns the last one's tally.
    """
    scenario, tallies = worlds[0].scenario, {}
    results = Results(scenario.cell) if out else None
    schemes = {"scenario": {}} if own_only else _schemes_for(scenario.cell)
    warn(*scenario.cell.with_policy(**list(schemes.values())[-1]).policy.caveats)
    with Progress(console=console) as progress:
        for name, changes in schemes.items():
            task = progress.add_task(name, total=len(worlds) * scenario.gops * scenario.frames_per_gop)
            run = Run(
                client,
                realtime,
                ahead_bytes=Run.ahead_bytes // len(worlds),
                on_frame=partial(progress.advance, task),
            )
            try:
                _play(run, f"sim-{name}", scenario.cell.with_policy(**changes), worlds, results)
                tallies[name] = run.tally
            except InfeasibleError as error:
                if changes.get("grouping") != "unicast":
                    raise
                console.print(f"No {name} to compare with. {error}")
    console.print(compare(tallies))
    console.print(misprediction(worlds).describe())
    warn_if_implausible(min(tally.peak_w for tally in tallies.values()))
    if results and out:
        results.write(out)
        console.print(f"Wrote {out}")
    return list(tallies.values())[-1]


def save_views(tally: Tally, path: Path) -> None:
    """Save what each headset last saw, if any saw a picture."""
    from tilecast_sim.video.sheet import save_sheet  # Matplotlib is slow to import.

    if seen := tally.last_seen:
        save_sheet(path, {user: seen[user][0] for user in seen}, {user: seen[user][1] for user in seen})
        console.print(f"What each headset saw: {path}")


def _schemes_for(cell: Cell) -> dict[str, dict[str, object]]:
    """Streams need the fast solver. They and the baseline keep the scenario's number, if it has several."""
    policy, schemes = cell.policy, dict(SCHEMES)
    solver = "fast" if policy.solver == "mu-mimo" else policy.solver
    if policy.max_streams > 1:
        schemes |= {
            name: {**schemes[name], "max_streams": policy.max_streams} for name in ("mu-mimo", "streams")
        }
    if policy.traits.transport_blocks:  # There, unicast with streams is the MU-MIMO baseline.
        schemes["unicast"] = {**schemes["unicast"], "max_streams": policy.max_streams}
    if solver != "fast":
        del schemes["streams"]
    if policy.traits.transport_blocks:
        console.print(
            f"No mu-mimo on nr-slots: unicast is the baseline, with max_streams {policy.max_streams}."
        )
        del schemes["mu-mimo"]
    elif policy.traits.top_rate or policy.csi_error:
        console.print("No mu-mimo to compare with: that baseline has no NR link or csi_error.")
        del schemes["mu-mimo"]
    if policy.consumption:  # The last scheme again, under the other objective. It is metered all the same.
        *earlier, (name, last) = schemes.items()
        schemes = dict([*earlier, ("least-radiated", {**last, "consumption": None}), (name, last)])
    grouping = "merged" if policy.grouping == "unicast" else policy.grouping
    return {name: {"grouping": grouping, "solver": solver, **changes} for name, changes in schemes.items()}


def run_forever(client: Client, worlds: Sequence[World]) -> Tally:
    """Play in real time until SIGINT or SIGTERM, and then print a table."""
    run = Run(client, realtime=True, forever=True)
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        run.stop.set()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    console.print("Playing in real time until Ctrl-C.")
    try:
        _play(run, "live", worlds[0].scenario.cell, worlds, None)
    except (TransportError, UnavailableError):
        if not interrupted.is_set():  # Ctrl-C also reaches a service that the demo started.
            raise
    console.print(compare({"live": run.tally}))
    return run.tally


def _play(run: Run, name: str, cell: Cell, worlds: Sequence[World], results: Results | None) -> None:
    names = [name] if len(worlds) == 1 else [f"{name}-{number + 1}" for number in range(len(worlds))]
    # BLAS threads would only fight the service for the cores.
    with threadpool_limits(1), ThreadPoolExecutor(len(worlds)) as threads:
        stations = [
            threads.submit(Station(run, own, cell, world, results).play)
            for own, world in zip(names, worlds, strict=True)
        ]
        try:
            wait(stations, return_when=FIRST_EXCEPTION)
        finally:
            run.stop.set()
    for station in stations:
        station.result()
