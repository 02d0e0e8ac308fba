"""The physical check and the compiled one each work out a tracked block's SINR. They must agree on it."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.check.by_hand import block, frame_of, plan_of
from tests.check.drifting import CELL, tracked
from tests.support import fading
from tilecast.check import check_schedule
from tilecast.check.compiled.blocks import surely_decodable
from tilecast.check.decoding import spare_db
from tilecast.check.placed import Beams, Placed, span_of
from tilecast.errors import CheckError
from tilecast.radio.grid import grid_of

GRID = grid_of(CELL)


@pytest.mark.parametrize("ports", [1, 2, 4])
@pytest.mark.parametrize(
    ("span", "mcs", "slot", "other_w"),
    [((5, 6), 0, 0, 0), ((4, 36), 3, 3, 2e-9), ((0, 133), 27, 3, 1e-9), ((0, 133), 0, 0, 0)],
)
def test_both_checks_refuse_a_block_below_the_same_power(ports, span, mcs, slot, other_w):
    knowledge, receivers = tracked(ports), np.eye(3, dtype=bool) * [True, False, False]
    beam = fading(0, 3) / np.linalg.norm(fading(0, 3))

    def at(log_w):
        blocks = [block(span, slot=slot, mcs=mcs, power_w=np.exp(log_w), beam=beam)]
        blocks += [block((16, 48), slot=slot, message=1, power_w=other_w)] if other_w else []
        beams, spans = Beams(3), [span_of(each.resource_blocks, GRID) for each in blocks]
        return [
            Placed(b, slot // 3, s, beams.number(b, s)) for b, s in zip(blocks, spans, strict=True)
        ], beams

    def spare(log_w):
        placed = at(log_w)[0]
        return spare_db(placed[0], placed, np.array([0]), knowledge, GRID)[0]

    edge = brentq(spare, -25, 0, xtol=1e-5)
    plan = plan_of(
        messages=[
            each.model_copy(update={"users": each.users[: k == 0]})
            for k, each in enumerate(plan_of().messages)
        ]
    )
    (above, beams), (below, _) = at(edge + 1e-3), at(edge - 1e-3)
    assert surely_decodable([above], receivers, beams, knowledge, GRID)
    assert not surely_decodable([below], receivers, beams, knowledge, GRID)
    check_schedule(CELL, plan, knowledge, frame_of(*(each.block for each in above)))
    with pytest.raises(CheckError, match="too fast"):
        check_schedule(CELL, plan, knowledge, frame_of(*(each.block for each in below)))


def test_a_beam_may_have_no_weight_on_an_antenna_of_which_nothing_is_known():
    knowledge = tracked(1).on([0, 2])
    check_schedule(CELL, plan_of(), knowledge, frame_of(block(power_w=1)))
    with pytest.raises(CheckError, match="of which nothing is known"):
        check_schedule(CELL, plan_of(), knowledge, frame_of(block(power_w=1, beam=np.sqrt([0.99, 0.01, 0]))))
