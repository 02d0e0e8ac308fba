import numpy as np

from tilecast.engine import plan_gop
from tilecast.model import User, extents
from tilecast.scenario.spec import variant
from tilecast_client import Chunk
from tilecast_sim.headsets.arrivals import Arrivals


def test_overlapping_chunks_count_as_marking_each_byte_does():
    cell, random = variant("paper", video={"tile_rates_bps": [160.0]}).cell, np.random.default_rng(0)
    plan = plan_gop(cell, [User(id=name, quality=1, tiles=tuple(range(9))) for name in "abc"])
    (message,), pieces, arrivals = plan.messages, extents(cell.video, plan, 0), Arrivals(cell, plan)
    marked = np.zeros((len(message.users), pieces[-1].stop), bool)
    for start in random.integers(pieces[-1].stop - 15, size=30).tolist():
        decoded = random.random(3) < 0.7
        arrivals.add(Chunk(0, 0, start, start + 15), decoded)
        marked[decoded, start : start + 15] = True
    assert arrivals.fractions().tolist() == marked.mean(axis=1).tolist()
    whole = [{each.tile for each in pieces if own[each.start : each.stop].all()} for own in marked]
    assert arrivals.tiles() == whole
    assert 0 < len(whole[0]) < 9
    for k, chunk in arrivals.runs():
        marked[k, chunk.start : chunk.stop] ^= True
    assert not marked.any()
