import numpy as np
import pytest

from tests.scheduling.slots.cells import multipath, slot_cell
from tests.scheduling.slots.cells import solve as solve_slots
from tests.support import csi_for, make_cell, make_users, solve
from tilecast.check import check_schedule
from tilecast.check.blocks import BlockCheck
from tilecast.check.compiled.blocks import surely_decodable
from tilecast.check.compiled.rows import Screen
from tilecast.errors import CheckError
from tilecast.model import FrameInput
from tilecast.radio.allowances import Targets
from tilecast.radio.channel import amplitudes, normalise
from tilecast.radio.knowledge import knowledge_of_csi
from tilecast.radio.margins import Margins


def spoilt(schedule, random):
    """With one entry changed, by anything from a rounding error to nonsense."""
    sent = schedule.transmissions
    name = random.choice(["subcarrier", "message", "power_w", "rate_bps", "beamformers"])
    column, row = getattr(sent, name).copy(), random.integers(len(sent.message))
    if column.dtype.kind == "i":
        column[row] += random.choice([-99, -2, -1, 1, 2, 99])
    else:
        change = random.choice([-1, 1]) * 10 ** random.uniform(-8, 1) if random.random() < 0.9 else np.nan
        column[row] *= 1 + change * (np.exp(2j * np.arange(column.shape[1])) if column.ndim > 1 else 1)
    sent = sent.model_copy(update={name: column})
    return schedule.model_copy(update={"transmissions": sent, "total_power_w": sent.power_w.sum()})


@pytest.mark.parametrize(
    "policy", [{}, {"max_streams": 3}, {"max_streams": 3, "csi_error": {"variance": 1e-3}}], ids=str
)
def test_the_compiled_check_passes_nothing_that_the_physical_check_refuses(policy):
    cell, users, random = make_cell(rates=(5e4, 9e4), **policy), make_users(), np.random.default_rng(0)
    csi = csi_for(cell, users)
    plan, schedule = solve(cell, users, csi)
    channel, gains = normalise(cell.radio, amplitudes(cell.radio, users), csi)
    screen, margin, passed = Screen(cell, plan), Margins(cell, users).of(gains), 0
    assert screen.passes(channel, margin, schedule)
    claims = [schedule.model_copy(update=claim) for claim in ({"lower_bound_w": 1.0}, {"total_power_w": 0.0})]
    for other in [*claims, *(spoilt(schedule, random) for _ in range(1000))]:
        if screen.passes(channel, margin, other):
            check_schedule(cell, plan, csi, other)
            passed += 1
    assert 50 < passed < 600
    tight = cell.with_policy(max_power_w=0.999 * schedule.total_power_w)
    assert not Screen(tight, plan).passes(channel, margin, schedule)
    with pytest.raises(CheckError, match="over the budget"):
        check_schedule(tight, plan, csi, schedule)


@pytest.mark.parametrize(
    "policy",
    [{}, {"max_streams": 3, "csi_error": {"variance": 0.05}, "slots": {"precoding_group": 2}}],
    ids=str,
)
def test_the_compiled_check_of_blocks_gives_the_physical_checks_verdicts(policy):
    cell, users, random = slot_cell(**policy), make_users(5, (2, 3), shift=5), np.random.default_rng(0)
    csi = multipath(cell, users)
    plan, schedule = solve_slots(cell, users)
    channel, gains = normalise(cell.radio, amplitudes(cell.radio, users), csi)
    targets, verdicts = Targets.of(cell, users, tracked=False), []
    knowledge = knowledge_of_csi(
        channel, gains, targets, targets.margin_db, cell.policy.slots.precoding_group
    )

    def vouching(*frame):
        verdicts.append([surely_decodable(*frame)])
        return False

    for _ in range(100):
        blocks, index = list(schedule.blocks), random.integers(len(schedule.blocks))
        blocks[index] = blocks[index].model_copy(
            update={"power_w": blocks[index].power_w * random.lognormal(0, 0.03)}
        )
        with pytest.raises(CheckError) as fault:  # If nothing else, the total is now wrong.
            BlockCheck(cell, plan, vouching).check(
                knowledge, FrameInput.of(csi), schedule.model_copy(update={"blocks": blocks})
            )
        verdicts[-1].append("too fast" not in str(fault.value))
    screened, checked = np.array(verdicts).T
    assert not (screened & ~checked).any()
    assert 20 < checked.sum() - 2 <= screened.sum() < 90
