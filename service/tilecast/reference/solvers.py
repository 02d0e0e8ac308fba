"""The paper's frame solvers, which differ in their beams and share one assignment; and unicast MU-MIMO."""

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.model.arrays import Complexes, Floats, Ints
from tilecast.reference import dc, mu_mimo, subgradient
from tilecast.reference.beams import asymptotic_beams, cost_of, mrt_beams
from tilecast.reference.filling import HIGHEST_EXPONENT, poured
from tilecast.reference.sdr import RANDOM_DRAWS, sdr_beams
from tilecast.scheduling.frame import Frame
from tilecast.scheduling.layout import Layout
from tilecast.scheduling.solution import Solution, StarvedError


def solve(solver: str, layout: Layout, frame: Frame) -> Solution:
    """Schedule one frame with `sdr`, `dc`, `asymptotic`, `mrt` or `mu-mimo`."""
    members = np.split(layout.groups.members, layout.groups.start[1:-1])
    channel, gains = frame.channel * (frame.gains > 0)[..., None], frame.gains
    channels = [channel[:, group] for group in members]
    per_message = [channels[g] for g in layout.group]
    notes = []
    if solver == "mu-mimo":
        if len(members) < len(per_message) or layout.groups.largest > 1:
            raise InvalidInputError("expected a plan with one message for each user", "policy.solver")
        if (streams := min(layout.streams, channel.shape[2])) > 1:  # With one, it is the paper's Baseline 1.
            return mu_mimo.solve(np.concatenate(per_message, axis=1), layout.need, streams)
    if solver == "dc":
        weakest = np.array([gains[:, members[g]].min(axis=1) for g in layout.group])
        _require_feasible(np.divide(1, weakest, out=np.full_like(weakest, np.inf), where=weakest > 0), layout)
        stationary = dc.iterate(per_message, layout.need)
        beams = stationary.beams
        if len(stationary.objective_w) > dc.MOST_ITERATIONS:
            notes.append(f"The DC iteration stopped at its limit of {dc.MOST_ITERATIONS} steps.")
    else:
        if solver == "sdr":
            found, counts = zip(*map(sdr_beams, channels), strict=True)
            if sum(counts):
                notes.append(
                    f"{sum(counts)} beams came from Gaussian randomisation, with {RANDOM_DRAWS} draws each."
                )
        elif solver == "asymptotic":
            found = tuple(
                asymptotic_beams(channel[:, group], _path_gain(gains[:, group])) for group in members
            )
        else:
            found = tuple(map(mrt_beams, channels))
        beams = [found[g] for g in layout.group]
    return _assign(layout, per_message, np.array(beams), notes)


def _path_gain(gains: Floats) -> Floats:
    """β as the frame shows it, so that it does not matter where the client has put the path loss."""
    measured: Floats = gains.sum(axis=0) / (gains > 0).sum(axis=0)
    return measured


def _require_feasible(cost: Floats, layout: Layout) -> None:
    """Refuse an impossible frame by its message's name, rather than by a failure of the conic solver."""
    nats = _filled(cost, layout.need, subgradient.assign(cost, layout.need).owner)
    if nats.max() >= HIGHEST_EXPONENT / 2:
        raise StarvedError(int(nats.max(axis=1).argmax()), StarvedError.NO_POWER)


def _filled(cost: Floats, need: Floats, owner: Ints) -> Floats:
    """The nats of each message on each subcarrier."""
    return poured(np.where(owner == np.arange(len(need))[:, None], np.log(cost), np.inf), need)


def _assign(layout: Layout, channels: list[Complexes], beams: Complexes, notes: list[str]) -> Solution:
    norms = np.linalg.norm(beams, axis=2, keepdims=True)
    beams = beams / np.where(norms > 0, norms, 1)
    cost = np.array([cost_of(rows, beam) for rows, beam in zip(channels, beams, strict=True)])
    owner, moved = subgradient.assign(cost, layout.need)
    if moved:
        notes.append(f"Equation 18 ended on ties. Recovering whole subcarriers moved {moved} of them.")
    nats = _filled(cost, layout.need, owner)
    subcarrier, message = np.nonzero(nats.T)
    sent = message, subcarrier
    snr = np.expm1(np.minimum(nats[sent], HIGHEST_EXPONENT))
    return Solution(subcarrier, message, beams[sent], cost[sent], snr, nats[sent], notes=tuple(notes))
