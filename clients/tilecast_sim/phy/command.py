"""The `tilecast-sim phy` command."""

from typing import Annotated

import numpy as np
from rich.console import Console
from typer import Option, echo

from tilecast.console import counted, warn
from tilecast.errors import CheckError, InvalidInputError
from tilecast.model.slots import McsTable
from tilecast.radio.coding import TABLES
from tilecast_sim.phy import require_sionna
from tilecast_sim.phy.loads import LOADS, Channel
from tilecast_sim.phy.verdict import CONTROL_DB, MOST_HOPEFUL_DB, Count, faults, pooled, table

_LOADS = {load.name: load for load in LOADS}


def phy(
    *,
    channel: Annotated[
        list[Channel] | None,
        Option(metavar="NAME", help=f"One of {', '.join(Channel)}; may be repeated.", show_default="all"),
    ] = None,
    load: Annotated[
        list[str] | None,
        Option(metavar="NAME", help=f"One of {', '.join(_LOADS)}; may be repeated.", show_default="all"),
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
    thresholds: Annotated[
        str | None,
        Option(
            metavar="TABLE", help=f"Instead, measure the schemes of {' or '.join(TABLES)} in plain noise."
        ),
    ] = None,
) -> None:
    """Send 5G transport blocks over 3GPP channels to a real decoder, and fail if over 1% are lost."""
    if thresholds is not None:
        if thresholds not in TABLES:
            raise InvalidInputError(
                f"expected one of {', '.join(TABLES)}, got {thresholds!r}", "--thresholds"
            )
        if channel or load or margin_db is not None:
            raise InvalidInputError("expected no --channel, --load or --margin-db with it", "--thresholds")
        _measure_thresholds(thresholds, seed)
        return
    for name in set(load or ()) - _LOADS.keys():
        raise InvalidInputError(f"expected one of {', '.join(_LOADS)}, got {name!r}", "--load")
    require_sionna()
    cells = {_LOADS[name]: _LOADS[name].cell(margin_db) for name in load or _LOADS}
    from tilecast_sim.phy.trial import try_frame, use_one_core

    use_one_core()
    counts: dict[str, dict[str, Count]] = {}
    for model in dict.fromkeys(channel or Channel):
        for each, cell in cells.items():
            rngs = np.random.default_rng([seed, list(Channel).index(model), LOADS.index(each)]).spawn(frames)
            count = pooled(try_frame(model, each, cell, rng) for rng in rngs)
            counts.setdefault(model, {})[each.name] = count
            where = f"{model}, {each.name}"
            echo(f"{where}: lost {len(count.losses)} of {count.tries}", err=True)
            for loss in count.losses:
                echo(f"  {loss}", err=True)
            if count.short_frames:
                warn(f"{where}: {counted(count.short_frames, 'frame')} fell short of the plan's rates.")
    Console(width=120).print(table(counts))
    echo("A try is one block at one receiver. At most: the share's 95% upper bound.")
    echo(f"Control: blocks lost, of those also sent {CONTROL_DB} dB weaker.")
    if found := list(faults(counts)):
        raise CheckError("; ".join(found))


def _measure_thresholds(name: McsTable, seed: int) -> None:
    require_sionna()
    from tilecast_sim.phy.thresholds import measure
    from tilecast_sim.phy.trial import use_one_core

    use_one_core()
    hopeful = []
    for mcs in range(len(TABLES[name].order)):
        echo(threshold := measure(name, mcs, np.random.default_rng([seed, mcs])))
        if not threshold.holds:
            hopeful.append(str(mcs))
    if hopeful:
        raise CheckError(
            f"the engine assumes over {MOST_HOPEFUL_DB} dB too little for MCS {', '.join(hopeful)}"
        )
