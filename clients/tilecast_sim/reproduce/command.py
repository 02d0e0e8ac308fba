"""The command itself."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from tilecast.errors import InvalidInputError
from tilecast.files.traces import TraceOptions, read_traces
from tilecast_sim.reproduce.experiments import (
    AXES,
    CROWD,
    FIGURES,
    POOL,
    Counts,
    crowd_trials,
    five_viewers,
    trials,
)

_FRAME_15_S = 14 / 25
"""When the 15th picture of the 25 Hz Venice video is shown."""


def reproduce(
    out: Annotated[
        Path, Option(metavar="FOLDER", help="The folder for figures. Running again with it resumes.")
    ] = Path("figures"),
    traces: Annotated[
        list[Path] | None, Option(metavar="PATH", help="Head traces; simulated headsets without.")
    ] = None,
    time_s: Annotated[
        float,
        Option(
            metavar="SECONDS", help="When in the traces the paper's figures look; the default is frame 15."
        ),
    ] = _FRAME_15_S,
    *,
    figure: Annotated[
        list[str] | None, Option(metavar="NAME", help=f"One of {', '.join(FIGURES)}; may be repeated.")
    ] = None,
    draws: Annotated[int, Option(metavar="N", min=1, help="Choices of viewers. The paper has 1000.")] = 20,
    frames: Annotated[int, Option(metavar="N", min=1, help="Channels for each draw. The paper has 100.")] = 2,
    slow_draws: Annotated[
        int, Option(metavar="N", min=0, help="The draws that the CVXPY solvers get too.")
    ] = 2,
    slow_frames: Annotated[int, Option(metavar="N", min=1, help="Their frames in each of those draws.")] = 1,
    watts_draws: Annotated[int, Option(metavar="N", min=1, help="Crowds of each size, for watts.")] = 3,
    watts_viewers: Annotated[int, Option(metavar="N", min=1, max=1024, help="The largest of them.")] = 256,
    seed: Annotated[int, Option(metavar="N", min=0, help="Everything random follows from it.")] = 0,
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="Local processes; one for each core by default.")
    ] = None,
    cluster: Annotated[
        str | None, Option(metavar="URL", help="The address of a Dask scheduler to run on instead.")
    ] = None,
    preset: Annotated[
        Literal["paper-fitted", "paper"],
        Option(metavar="NAME", help="The load: paper-fitted, or paper, which is six times heavier."),
    ] = "paper-fitted",
    reading: TraceOptions | None = None,
) -> None:
    """Redraw the paper's figures with its schemes and ours, and show what a crowd needs."""
    # These take seconds to import, which the other commands can do without.
    from tilecast.scenario.motion import simulate_viewers
    from tilecast_sim.reproduce.estimates import estimates, samples
    from tilecast_sim.reproduce.figures import draw_crowd, draw_powers, draw_views
    from tilecast_sim.reproduce.gains import tabulate_gains
    from tilecast_sim.reproduce.match import draw_match
    from tilecast_sim.reproduce.sweep import Sweep
    from tilecast_sim.reproduce.trial import Result, run_trial
    from tilecast_sim.reproduce.wall import grow_crowds
    from tilecast_sim.reproduce.wall_figures import draw_watts

    names = list(dict.fromkeys(figure or FIGURES))
    if unknown := set(names) - set(FIGURES):
        raise InvalidInputError(
            f"expected {', '.join(FIGURES)}, got {min(unknown)!r}; Fig. 3 is always drawn", "--figure"
        )
    recorded = read_traces(traces or (), **(reading.stated if reading else {}))
    viewers = recorded or simulate_viewers(CROWD, seed)
    if len(viewers) < 5:
        raise InvalidInputError(f"expected at least 5 viewers, got {len(viewers)}", "--traces")
    pool, counts = (
        [viewer.at(time_s) for viewer in viewers[:POOL]],
        Counts(draws, frames, slow_draws, slow_frames),
    )
    wanted = [*trials(names, pool, counts, seed, preset), *crowd_trials(names, viewers, counts, seed)]

    out.mkdir(parents=True, exist_ok=True)
    sweep = Sweep(out / "trials.jsonl", workers, cluster)
    sampled = samples(sweep.run(wanted, run_trial, Result, "Trials, slowest first") if wanted else {})
    rows = estimates(sampled)
    draw_views(five_viewers(pool), out)
    if papers := [name for name in names if name in AXES]:
        draw_match(sampled, out, preset)
    for name in papers:
        draw_powers(name, [row for row in rows if row.figure == name], out, preset)
    if "crowd" in names:
        draw_crowd([row for row in rows if row.figure.startswith("crowd")], out)
    if "gains" in names:
        print(tabulate_gains(sampled, out, preset))
    if "watts" in names:
        print(draw_watts(grow_crowds(sweep, viewers, watts_viewers, watts_draws, seed), out))
    failed = sum(row.failed_frames for row in rows)
    print(f"Wrote {', '.join(sorted([*names, '3']))} to {out}. Frames that a solver failed on: {failed}.")
