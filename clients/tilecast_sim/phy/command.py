"""The `tilecast-sim phy` command."""

from typing import Annotated

import numpy as np
from rich.console import Console
from typer import Option, echo

from tilecast.console import counted, warn
from tilecast.errors import CheckError
from tilecast_sim.phy import require_sionna
from tilecast_sim.phy.loads import LOADS, Channel
from tilecast_sim.phy.verdict import CONTROL_DB, Count, faults, pooled, table


def phy(
    *,
    channel: Annotated[
        list[Channel] | None,
        Option(metavar="NAME", help=f"One of {', '.join(Channel)}; may be repeated.", show_default="all"),
    ] = None,
    frames: Annotated[
        int, Option(metavar="N", min=1, help="For each channel and load, each with a new audience.")
    ] = 4,
    margin_db: Annotated[
        float | None, Option(metavar="DB", help="In place of the default of slots.margin_db.")
    ] = None,
    seed: Annotated[
        int, Option(metavar="N", min=0, help="Of the audiences, channels, payloads and noise.")
    ] = 0,
) -> None:
    """Send 5G transport blocks over 3GPP channels to a real decoder, and fail if over 1% are lost."""
    require_sionna()
    cells = {load: load.cell(margin_db) for load in LOADS}
    from tilecast_sim.phy.trial import try_frame, use_one_core

    use_one_core()
    counts: dict[str, dict[str, Count]] = {}
    for model in dict.fromkeys(channel or Channel):
        for number, (load, cell) in enumerate(cells.items()):
            seeds = np.random.SeedSequence([seed, list(Channel).index(model), number]).spawn(frames)
            count = pooled(try_frame(model, load, cell, np.random.default_rng(each)) for each in seeds)
            counts.setdefault(model, {})[load.name] = count
            where = f"{model}, {load.name}"
            echo(f"{where}: lost {len(count.losses)} of {count.tries}", err=True)
            for loss in count.losses:
                echo(f"  {loss}", err=True)
            if count.short_frames:
                warn(f"{where}: {counted(count.short_frames, 'frame')} fell short of the plan's rates.")
    Console(width=120).print(table(counts))
    echo("A try is one block at one receiver. At most: the share's 95% upper bound.")
    echo(f"Control: blocks lost, of those also sent {CONTROL_DB} dB weaker. Channel estimation is ideal.")
    if found := list(faults(counts)):
        raise CheckError("; ".join(found))
