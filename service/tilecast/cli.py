"""The `tilecast` command."""

import inspect
import reprlib
from pathlib import Path
from statistics import fmean, median
from typing import Annotated, Any

import typer

from tilecast import inspection
from tilecast.console import (
    counted,
    new_app,
    percent,
    plain_errors,
    set_flags,
    warn,
    warn_if_implausible,
    watts,
)
from tilecast.errors import InvalidInputError
from tilecast.files.results import Results, writer_for
from tilecast.model import Plan, Schedule
from tilecast.scenario.flags import with_scenario
from tilecast.scenario.loading import starter
from tilecast.scenario.spec import PRESETS, Scenario
from tilecast.scenario.world import World
from tilecast.server.settings import Settings

app = new_app(
    "Schedule tiled 360° video for many headsets, at the least transmit power.",
    "To see it work, run: tilecast solve",
)


def _flag(name: str) -> inspect.Parameter:
    """The flag of a setting. It stays text here, and is validated along with the environment."""
    field = Settings.model_fields[name]
    kind = bool if field.annotation is bool else str
    description = f"{field.description} (TILECAST_{name.upper()}; default {str(field.default) or 'none'})"
    panel = "Limits" if name.startswith("max_") else None
    metavar = (
        None
        if kind is bool
        else "SECONDS"
        if name.endswith("_s")
        else "N"
        if field.annotation is int
        else "TEXT"
    )
    option = typer.Option(help=description, show_default=False, metavar=metavar, rich_help_panel=panel)
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


@plain_errors
def serve(**flags: Any) -> None:
    """Run the HTTP service. A flag overrides its environment variable."""
    settings = Settings(**{name: value for name, value in flags.items() if value is not None})
    from tilecast.server import run  # Numba and FastAPI are slow to import, and --help can do without.

    run.serve(settings)


app.command()(set_flags(serve, [_flag(name) for name in Settings.model_fields]))


@app.command()
@plain_errors
@with_scenario
def solve(
    scenario: Scenario,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the results as .json, .csv, .npz or .mat.")
    ] = None,
) -> None:
    """Plan and schedule a scenario, with no server. What you do not supply is simulated."""
    if out:
        writer_for(out)
    world = World(scenario)
    typer.echo(world.describe())
    warn(*scenario.cell.policy.caveats)
    from tilecast import engine, offline

    if engine.is_cold():
        typer.echo("Compiling kernels; later runs load them from a cache.", err=True)
    engine.warm_up()
    results, gop, peak_w = Results(world.scenario.cell), [], 0.0
    for plan, schedule in offline.play(world):
        gop.append(schedule)
        peak_w = max(peak_w, schedule.total_power_w)
        if out:
            results.add(plan, schedule)
        if len(gop) == world.scenario.frames_per_gop:
            typer.echo(_summary(plan, gop))
            gop.clear()
    warn_if_implausible(peak_w)
    if out:
        results.write(out)
        typer.echo(f"Wrote {out}")


def _summary(plan: Plan, schedules: list[Schedule]) -> str:
    gaps = [schedule.gap for schedule in schedules if schedule.gap is not None]
    lowered = sum(grant.reason is not None and grant.quality > 0 for grant in plan.grants)
    turned_away = [grant.user for grant in plan.grants if not grant.quality]
    unserved = list(dict.fromkeys(user for schedule in schedules for user in schedule.unserved))
    short = sum(schedule.shortfall_bps is not None for schedule in schedules)
    parts = [
        counted(len(plan.messages), "message"),
        watts(fmean(schedule.total_power_w for schedule in schedules)),
        *_of_blocks(schedules),
        plan.transcoding_power_w and f"transcoding {watts(plan.transcoding_power_w)}",
        gaps and f"certified gap {percent(fmean(gaps))}",
        f"solve {median(schedule.solve_ms for schedule in schedules):.2f} ms",
        lowered and f"{counted(lowered, 'user')} lowered",
        turned_away and f"turned away {reprlib.repr(turned_away)}",
        unserved and f"no channel to {reprlib.repr(unserved)}",
        short and f"{counted(short, 'frame')} short",
    ]
    return f"GOP {plan.gop}: " + ", ".join(str(part) for part in parts if part)


def _of_blocks(schedules: list[Schedule]) -> list[str]:
    if not (schemes := [block.mcs for schedule in schedules for block in schedule.blocks]):
        return []
    span = " to ".join(map(str, sorted({min(schemes), max(schemes)})))
    drawn_w = [schedule.consumed_power_w for schedule in schedules if schedule.consumed_power_w is not None]
    antennas = {antenna for schedule in schedules for antenna in schedule.antennas or ()}
    return [
        f"busiest slot {watts(max(schedule.peak_power_w for schedule in schedules))}",
        f"{len(schemes) / len(schedules):.1f} blocks a frame at MCS {span}",
        f"airtime {fmean(s.airtime or 0.0 for s in schedules):.0%} on {counted(len(antennas), 'antenna')}",
        f"consumed {watts(fmean(drawn_w))}" if drawn_w else "",
    ]


app.command()(inspection.inspect)


@app.command()
@plain_errors
def init(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.")] = Path("scenario.toml"),
    preset: Annotated[
        str, typer.Option(metavar="NAME", help=f"What to start from: {', '.join(PRESETS)}.")
    ] = "paper",
) -> None:
    """Write a scenario file with every field explained."""
    if path.exists():
        raise InvalidInputError("this file exists already; name another", str(path))
    path.write_text(starter(preset), "utf-8")
    typer.echo(f"Wrote {path}. Run it with: tilecast solve --scenario {path}")
