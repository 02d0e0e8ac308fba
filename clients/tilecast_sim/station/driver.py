"""Driving a service with a scenario: under several policies in turn, or under its own until stopped."""

import signal
import textwrap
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
from tilecast_sim.station.schemes import Scheme, rivals, schemes_for
from tilecast_sim.station.tally import Tally
from tilecast_sim.station.verdict import load_of, verdict
from tilecast_sim.video.player import why_not_playable

console = Console(highlight=False, markup=False, soft_wrap=True)

SCENE = Path("scene")


def worlds_of(scenario: Scenario, cells: int, *, describe: bool = True) -> list[World]:
    """A world for each cell, with seeds that follow the scenario's. The video `scene` is generated."""
    if scenario.content.path == SCENE and not SCENE.exists():
        from tilecast_sim.video.scene import packed_scene

        scenario = scenario.changed({"content": {"path": packed_scene(tell=console.print)}})
    worlds = [World(scenario.changed({"seed": scenario.seed + number})) for number in range(cells)]
    if describe:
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
    cell = worlds[0].scenario.cell
    results = Results(cell) if out else None
    schemes = [Scheme("scenario", "scenario", cell)] if own_only else schemes_for(cell)
    warn(*schemes[-1].cell.policy.caveats)
    tallies = play_schemes(client, worlds, schemes, realtime=realtime, results=results)
    console.print(compare(tallies))
    say(misprediction(worlds).describe())
    if pair := rivals([scheme for scheme in schemes if scheme.title in tallies]):
        baseline, ours = (scheme.title for scheme in pair)
        say(verdict(load_of(worlds), tallies[ours], {baseline: tallies[baseline]}))
    warn_if_implausible(min(tally.peak_w for tally in tallies.values()))
    if results and out:
        results.write(out)
        console.print(f"Wrote {out}")
    return list(tallies.values())[-1]


def play_schemes(
    client: Client,
    worlds: Sequence[World],
    schemes: Sequence[Scheme],
    *,
    realtime: bool = False,
    screens: int | None = None,
    results: Results | None = None,
) -> dict[str, Tally]:
    """Play the same frames under each, and return their tallies by title. A baseline may be left out."""
    scenario, tallies = worlds[0].scenario, {}
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        for name, title, cell in schemes:
            task = progress.add_task(title, total=len(worlds) * scenario.gops * scenario.frames_per_gop)
            run = Run(
                client,
                realtime,
                ahead_bytes=Run.ahead_bytes // len(worlds),
                screens=screens,
                on_frame=partial(progress.advance, task),
            )
            try:
                _play(run, f"sim-{name}", cell, worlds, results)
                tallies[title] = run.tally
            except InfeasibleError as error:
                if cell.policy.grouping != "unicast" or len(schemes) == 1:
                    raise
                console.print(f"No {title} to compare with. {error}")
    return tallies


def say(sentence: str) -> None:
    """Print it, broken between words to fit a terminal of 80 columns."""
    console.print(textwrap.fill(sentence, 79, break_on_hyphens=False))


def save_views(tally: Tally, path: Path) -> None:
    """Save what each headset last saw, if any saw a picture."""
    from tilecast_sim.video.sheet import MOST_HEADSETS, save_sheet  # Matplotlib is slow to import.

    if seen := tally.last_seen:
        save_sheet(path, {user: seen[user][0] for user in seen}, {user: seen[user][1] for user in seen})
        shown = min(len(seen), MOST_HEADSETS)
        console.print(
            f"What {'each headset' if shown == tally.served()[1] else f'{shown} headsets'} saw: {path}"
        )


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
