"""What a comparison showed, in one sentence."""

from collections.abc import Mapping, Sequence

import numpy as np

from tilecast.console import counted, watts
from tilecast.model import User, viewport_tiles
from tilecast.scenario.world import World
from tilecast_sim.station.tally import Tally


def load_of(worlds: Sequence[World]) -> str:
    """Such as "5 viewers of 1.2 Mbit/s": the mean that a headset asks for, with its margin and background."""
    rates_bps = [
        _asked_bps(world, gop, user)
        for world in worlds
        for gop in range(world.scenario.gops)
        for user in world.users(gop)
    ]
    cells = f"{len(worlds)} cells of " * (len(worlds) > 1)
    viewers = counted(worlds[0].scenario.headsets.count, "viewer")
    return f"{cells}{viewers} of {float(f'{np.mean(rates_bps) / 1e6:.2g}'):g} Mbit/s"


def verdict(load: str, ours: Tally, others: Mapping[str, Tally]) -> str:
    """Tilecast against the others, by their titles. Powers compare only where the same was delivered."""
    title, baseline = next(iter(others.items()))
    (served, viewers), (rival, _) = ours.served(), baseline.served()
    if not ours.counts["consumed_w"]:
        claim = "needed " + " and ".join(
            f"{_against(ours.total_w, tally.total_w)} {name}" for name, tally in others.items()
        )
    else:
        above_idle = " against ".join(watts(tally.mean("above_idle_w")) for tally in (ours, baseline))
        airtime = " against ".join(f"{tally.mean('airtime'):.1%}" for tally in (ours, baseline))
        claim = (
            f"drew {_against(ours.total_w, baseline.total_w)} {title} at the wall "
            f"(above idle, {above_idle}) and took an airtime of {airtime}"
        )
    if min(served, rival) < viewers:
        claim += f", {'and' if served >= rival else 'but'} served {served} in full against {rival}"
    return f"For {load}, Tilecast {claim}."


def _against(ours_w: float, other_w: float) -> str:
    if not other_w:
        return "more power than" if ours_w else "as much power as"
    saving = 1 - ours_w / other_w
    if abs(saving) < 0.005:
        return "as much power as"
    if saving > 0.99:
        return "over 99% less power than"
    return f"{abs(saving):.0%} {'less' if saving > 0 else 'more'} power than"


def _asked_bps(world: World, gop: int, user: User) -> float:
    video, content, segment = world.scenario.cell.video, world.content, world.segment(gop)
    tiles = list(viewport_tiles(video, user.viewport) if user.viewport else user.tiles or ())
    if content is None:
        return len(tiles) * video.tile_rates_bps[user.quality - 1] + video.background_bps
    tiles_bps = 8 * content.tile_bytes[segment, tiles, user.quality - 1].sum() / video.gop_s
    return float(tiles_bps + (8 * content.background_bytes[segment] / video.gop_s or video.background_bps))
