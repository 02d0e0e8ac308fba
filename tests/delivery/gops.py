"""Whole GOPs, played through the engine to real receivers."""

from dataclasses import dataclass, field

import numpy as np

from tests.support import fading, make_cell
from tilecast.engine import Scheduler, Tracker, plan_gop
from tilecast.model import User, Viewport, check_schedule
from tilecast_client import OuterLoop, Receiver, Sender

BACKGROUND = bytes(6000)
LINKS = ["shannon", "nr-256qam", "nr-slots"]


def cell_on(link, frames=20, **policy):
    radio = {"subcarrier_bandwidth_hz": 360e3, "noise_power_w": 1e-3}
    video = {"gop_s": frames / 100}
    return make_cell(4, 24, (5e4, 1e5, 2e5), (12, 6), radio, video, link=link, **policy)


def viewers(*yaws, **fields):
    return [
        User(id=f"u{k}", quality=3, viewport=Viewport(yaw_deg=yaw, pitch_deg=0), **fields)
        for k, yaw in enumerate(yaws)
    ]


def still_channel(seed, users):
    """Four taps for each user."""
    turns = np.exp(-2j * np.pi * np.outer(np.arange(24), np.arange(4)) / 64)
    return np.einsum("nl,lkm->nkm", turns, fading(seed, 4, users, 4) / 2)


def with_budget(cell, users, csi, times):
    """A budget of so many times what a frame needs to give them all that they ask."""
    plan = plan_gop(cell, users, 0, csi, background_bytes=len(BACKGROUND))
    return cell.with_policy(max_power_w=times * Scheduler(cell, plan).schedule(csi).peak_power_w)


@dataclass
class Gop:
    """Its plan is made without regard to the cell's budget, so everyone is granted what it asked for."""

    cell: object
    users: list
    csi: np.ndarray
    acks: bool = True
    loop: OuterLoop | None = None
    schedules: list = field(default_factory=list)

    def __post_init__(self):
        self._plan()
        self.sender = Sender(self.cell, self.plan, self._read, BACKGROUND, outer_loop=self.loop)
        self.receivers = {user.id: Receiver(self.cell, self.plan, user.id) for user in self.users}

    def _plan(self):
        free, csi = self.cell.with_policy(max_power_w=None), self.csi[:, : len(self.users)]
        self.plan = plan_gop(free, self.users, 0, csi, background_bytes=len(BACKGROUND))
        self.scheduler = Scheduler(self.cell, self.plan)

    def _read(self, _, quality):
        return bytes(int(self.cell.video.tile_rates_bps[quality - 1] * (self.cell.video.gop_s / 8)))

    def join(self, user):
        self.users = [*self.users, user]
        self._plan()
        self.sender = self.sender.replanned(self.plan)
        self.receivers = {name: receiver.replanned(self.plan) for name, receiver in self.receivers.items()}
        self.receivers[user.id] = Receiver(self.cell, self.plan, user.id)

    def frame(self, gains_db=0.0, loses=lambda user: False):
        csi = (self.csi * 10 ** (np.reshape(gains_db, (-1, 1)) / 20))[:, : len(self.users)]
        self.schedules.append(schedule := self._schedule(csi, self.sender.backlog))
        answers = [
            {user: not loses(user) for user in self.plan.messages[m].users if user not in schedule.unserved}
            for m in schedule.rows.message
        ]
        for chunk in self.sender.send(schedule):
            for user in filter(answers[chunk.row].get, answers[chunk.row]):
                self.receivers[user].receive(chunk, self.sender.data(chunk))
        for row, own in enumerate(answers):
            self.sender.acknowledge(row, {user: ack for user, ack in own.items() if self.acks or not ack})

    def _schedule(self, csi, backlog):
        schedule = self.scheduler.schedule(csi, **backlog)
        if schedule.left_out:
            check_schedule(self.cell, self.plan, csi, schedule, **backlog)
        return schedule

    def finish(self):
        while self.sender.frames_left:
            self.frame()
        return self

    def tiles(self, user):
        """Those of its view that have arrived."""
        return self.view(user) & self.receivers[user].tiles().keys()

    def view(self, user):
        return next(set(grant.tiles) for grant in self.plan.grants if grant.user == user)

    def has_background(self, user):
        return self.receivers[user].background() == BACKGROUND


@dataclass
class LiveGop(Gop):
    """On `nr-slots`, planned under the budget from the cell's tracker and outer loop. All are sounded."""

    tracker: Tracker | None = None

    def _plan(self):
        offsets_db = self.loop.offsets_db(user.id for user in self.users)
        self.plan = plan_gop(
            self.cell,
            self.users,
            0,
            self.tracker,
            background_bytes=len(BACKGROUND),
            snr_offsets_db=offsets_db,
        )
        self.scheduler = Scheduler(self.cell, self.plan, self.tracker)

    def _schedule(self, csi, backlog):
        time_s = self.tracker.time_s + 0.01
        return self.scheduler.schedule(time_s=time_s, soundings=soundings(csi, time_s), **backlog)


def soundings(csi, time_s):
    return [{"user": f"u{k}", "time_s": time_s, "csi": csi[:, k, None]} for k in range(csi.shape[1])]
