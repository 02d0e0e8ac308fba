"""The command itself."""

import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated

from rich import box
from rich.console import Console
from rich.table import Table
from threadpoolctl import threadpool_limits
from typer import Option

from tilecast.errors import InvalidInputError

TOPICS = (
    "live",
    "live-growth",
    "outage",
    "rules",
    "frames",
    "crowd",
    "slots",
    "capacity",
    "policies",
    "deadlines",
    "radio",
    "backlog",
    "reference",
    "planning",
    "http",
    "workers",
    "growth",
    "memory",
    "sizing",
    "startup",
)


def bench(
    only: Annotated[
        list[str] | None, Option(metavar="TOPIC", help=f"One of {', '.join(TOPICS)}; may be repeated.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the growth of time and memory into this PNG file.")
    ] = None,
    traces: Annotated[
        list[Path] | None, Option(metavar="PATH", help="Head traces for the crowd; simulated without.")
    ] = None,
) -> None:
    """Measure speed and memory as ratios within one run. All of it takes about a quarter of an hour."""
    # These take seconds to import, which the other commands can do without.
    from tilecast.engine import warm_up
    from tilecast_sim.bench import (
        backlog,
        frames,
        growth,
        live,
        outage,
        planning,
        radio,
        reference,
        rules,
        service,
        sizing,
        slots,
        startup,
        workers,
    )
    from tilecast_sim.bench.harness import Row, one_core

    measures: dict[str, Callable[[], Iterator[Row]]] = {
        "live": partial(live.measure, traces or ()),
        "live-growth": live.measure_growth,
        "outage": outage.measure,
        "rules": partial(rules.measure, traces or ()),
        "frames": frames.measure,
        "crowd": partial(frames.measure_crowd, traces or ()),
        "slots": partial(slots.measure, traces or ()),
        "capacity": slots.measure_capacity,
        "policies": frames.measure_policies,
        "deadlines": partial(frames.measure_deadlines, traces or ()),
        "radio": radio.measure,
        "backlog": backlog.measure,
        "reference": reference.measure,
        "planning": planning.measure,
        "http": service.measure_overhead,
        "workers": workers.measure,
        "growth": partial(growth.measure, plot),
        "memory": service.measure_memory,
        "sizing": partial(sizing.measure, traces or ()),
        "startup": startup.measure,
    }
    if unknown := set(only or ()) - set(TOPICS):
        raise InvalidInputError(f"expected {', '.join(TOPICS)}, got {min(unknown)!r}", "--only")
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 200)  # A row a line, in a file.
    table = Table("Measure", "Ratio", "Target", "Behind it", box=box.MARKDOWN)
    with threadpool_limits(1):
        warm_up()
        for topic in dict.fromkeys([*(only or TOPICS), *(["growth"] if plot else [])]):
            console.print(f"Measuring {topic}…")
            with nullcontext() if topic in ("live", "workers", "startup") else one_core():
                for row in measures[topic]():
                    value = f"{row.value:,.0f}" if row.value >= 100 else f"{row.value:.2f}"
                    table.add_row(row.measure, value, row.target + ", missed" * (not row.met), row.detail)
    console.print(table)
