"""What the demo shows unless it is given a scenario: the paper's cell, and then a moving crowd."""

from collections.abc import Callable, Mapping

from rich.table import Column, Table

from tilecast.console import watts
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World
from tilecast_client import Client
from tilecast_sim.station.driver import SCENE, console, play_schemes, say, worlds_of
from tilecast_sim.station.schemes import Scheme, unicast
from tilecast_sim.station.tally import Tally
from tilecast_sim.station.verdict import load_of, verdict
from tilecast_sim.video import why_no_pyav

VIEWERS = 32
"""With all of `hall`'s 58, unicast alone would take a minute."""
LIVE_VIEWERS = 8
"""So many of the crowd play on in real time, as in docker-compose.yml. Two cores hold them."""

UNUSED_KERNELS = "tilecast.scheduling.schemes,tilecast.scheduling.spatial"
"""Of `nr-256qam`, and of streams on subcarriers. They are a quarter of what a first start compiles."""

_SCREENS = 10
"""Headsets whose views are rendered."""
_Rows = Mapping[str, Callable[[Tally], str]]
_PAPER_ROWS: _Rows = {"Transmit power": lambda tally: watts(tally.mean("transmit_w"))}
_CROWD_ROWS: _Rows = {
    "Power at the wall": lambda tally: f"{tally.mean('consumed_w'):.1f} W",
    "Airtime": lambda tally: f"{tally.mean('airtime'):.1%}",
    "Viewers served in full": lambda tally: "{} of {}".format(*tally.served()),
    "Median time to solve a frame": lambda tally: f"{tally.percentiles('solve_ms')[0]:.1f} ms",
}


def paper() -> World:
    """Many short GOPs, since five viewers share a lot in some and nothing in others."""
    return World(variant("paper-fitted", gops=30, frames_per_gop=5))


def crowd(viewers: int) -> World:
    """`hall`, on the generated scene at its top quality; without PyAV, on that preset's own tile rates."""
    scenario = variant("hall", gops=1, headsets={"count": viewers})
    if not why_no_pyav():
        scenario = scenario.changed({"content": {"path": SCENE}, "headsets": {"qualities": 5}})
    return worlds_of(scenario, 1, describe=False)[0]


def show_paper(client: Client, world: World) -> None:
    """All have the paper's one message on a subcarrier."""
    cell = world.scenario.cell
    schemes = [
        unicast(cell, 1),
        Scheme("paper", "the paper's multicast", cell.with_policy(grouping="paper")),
        Scheme("tilecast", "Tilecast", cell),
    ]
    _show(client, world, "1. The paper's cell at its own load", schemes, _PAPER_ROWS)


def show_crowd(client: Client, world: World) -> Tally:
    """Returns the tally that has the views."""
    cell = world.scenario.cell
    schemes = [unicast(cell, cell.policy.max_streams, "crowd-unicast"), Scheme("crowd", "Tilecast", cell)]
    heading = "2. A moving 5G crowd" + " watching a generated scene" * bool(world.content)
    return _show(client, world, heading, schemes, _CROWD_ROWS)


def _show(client: Client, world: World, heading: str, schemes: list[Scheme], rows: _Rows) -> Tally:
    radio = world.scenario.cell.radio
    band_mhz = radio.num_subcarriers * radio.subcarrier_bandwidth_hz / 1e6
    console.print(f"\n{heading}: {radio.num_antennas} antennas, {band_mhz:.2g} MHz", style="bold")
    tallies = play_schemes(client, [world], schemes, screens=_SCREENS)
    table = Table("", *(Column(title, justify="right") for title in tallies), box=None, padding=(0, 0, 0, 3))
    for label, value in rows.items():
        table.add_row(label, *map(value, tallies.values()))
    console.print(table)
    ours = tallies.pop("Tilecast")
    say(verdict(load_of([world]), ours, tallies))
    return ours
