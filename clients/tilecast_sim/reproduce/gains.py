"""Where the saving comes from: multicast, merging, transcoding and streams, each against what it adds to."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from tilecast.console import watts
from tilecast_sim.reproduce.estimates import Point, Sample
from tilecast_sim.reproduce.experiments import CROWD_PRESET
from tilecast_sim.reproduce.schemes import CROWD_STREAMS

Step = tuple[str, str, float | None, str | None]
"""What it is called, its scheme and E_k, and the step that it is measured against."""

_FIVE: Sequence[Step] = (
    ("Unicast", "Baseline 1", None, None),
    ("Multicast", "Tilecast, unmerged", None, "Unicast"),
    ("Merged", "Tilecast", None, "Multicast"),
    ("Transcoding at 10 nW", "Tilecast, w", 1e-8, "Merged"),
    ("Free transcoding", "Tilecast, w", 0.0, "Merged"),
    ("4 streams", "Tilecast, 4 streams", None, "Merged"),
    ("Unicast MU-MIMO", "Unicast MU-MIMO", None, "4 streams"),
    ("The paper's method", "General", None, "Multicast"),
    ("The paper's, transcoding at 1 µW", "General, w", 1e-6, "The paper's method"),
    ("The paper's, free transcoding", "General, w", 0.0, "The paper's method"),
)
_STREAMS = f"{CROWD_STREAMS} streams"
_CROWD: Sequence[Step] = (
    ("Unicast", "Unicast", None, None),
    ("Merged multicast", "Tilecast", None, "Unicast"),
    ("Transcoding at 1 µW", "Tilecast, w", 1e-6, "Merged multicast"),
    (_STREAMS, f"Tilecast, {_STREAMS}", None, "Merged multicast"),
    ("Unicast MU-MIMO", "Unicast MU-MIMO", None, _STREAMS),
    ("Broadcast", "Broadcast", None, "Merged multicast"),
)


def tabulate_gains(sampled: Mapping[Point, Sample], folder: Path, preset: str) -> str:
    """Write two Markdown tables to gains.md, and return them."""
    crowd = max(point.x for point in sampled if point.figure == "crowd-mixed")
    text = "\n".join(
        [
            f"5 viewers on {preset}, with 95% intervals:\n",
            *_table(sampled, "2a", 5, _FIVE),
            f"\n{crowd} viewers on {CROWD_PRESET}:\n",
            *_table(sampled, "crowd-mixed", crowd, _CROWD),
        ]
    )
    (folder / "gains.md").write_text(text + "\n", encoding="utf-8")
    return text


def _table(sampled: Mapping[Point, Sample], figure: str, x: int, steps: Sequence[Step]) -> Iterator[str]:
    yield "| Scheme | Mean power | Against | Ratio | Frames |\n| --- | --- | --- | --- | --- |"
    found = {name: sampled.get(Point(figure, x, scheme, step_w)) for name, scheme, step_w, _ in steps}
    for name, _, _, against in steps:
        if (sample := found[name]) is None:
            continue
        mean, ratio = sample.over(), ""
        power = watts(mean.value) + f" ({watts(mean.low)} to {watts(mean.high)})" * math.isfinite(mean.low)
        if against and (other := found[against]):
            value, low, high = sample.over(other)
            ratio = f"{value:.3g}" + f" ({low:.3g} to {high:.3g})" * math.isfinite(low)
        frames = f"{sample.solved.sum()}" + f", extrapolated to {sample.powers_w.size}" * sample.extrapolated
        yield f"| {name} | {power} | {against if ratio else ''} | {ratio} | {frames} |"
