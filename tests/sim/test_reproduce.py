import csv

import numpy as np
import pytest
from distributed import LocalCluster
from scipy import stats

from tilecast_sim.reproduce.command import reproduce
from tilecast_sim.reproduce.estimates import Point, estimates, samples
from tilecast_sim.reproduce.experiments import Trial
from tilecast_sim.reproduce.trial import Result
from tilecast_sim.reproduce.wall import BROADCAST, TILECAST, UNICAST, Outcome
from tilecast_sim.reproduce.wall_figures import draw_watts

SMALL = {"figure": ["4b"], "draws": 2, "frames": 1, "slow_draws": 0}


@pytest.mark.slow
def test_an_interrupted_run_and_a_dask_cluster_give_the_same_figures(tmp_path):
    reproduce(tmp_path / "local", workers=1, **SMALL)
    expected = (tmp_path / "local/fig4b.csv").read_text()
    rows = list(csv.DictReader(expected.splitlines()))
    assert {row["scheme"] for row in rows} >= {"Baseline 2", "Asymptotic", "Tilecast", "Tilecast, w"}
    assert all(float(row["low_w"]) <= float(row["mean_w"]) <= float(row["high_w"]) for row in rows)
    assert (tmp_path / "local/fig3.png").read_bytes().startswith(b"\x89PNG")

    journal = tmp_path / "local/trials.jsonl"
    journal.write_text(journal.read_text()[:-40])
    reproduce(tmp_path / "local", workers=1, **SMALL)
    assert len(journal.read_text().split("\n")[1:]) == 6 + 1, "only the torn trial ran again"
    assert (tmp_path / "local/fig4b.csv").read_text() == expected

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        reproduce(tmp_path / "dask", cluster=cluster.scheduler_address, **SMALL)
    assert (tmp_path / "dask/fig4b.csv").read_text() == expected


def test_a_slow_scheme_is_its_paired_ratio_times_the_fast_solvers_mean():
    control = [[1.0, 3.0], [2.0, 6.0], [5.0, 7.0]]
    own = [[1.5], [3.0], []]
    results = {
        Trial("2a", 1, draw, 0, 4, (), (), 2, 1): [Result("General", None, own[draw], control[draw])]
        for draw in range(3)
    }
    (row,) = estimates(samples(results))
    assert (row.paired_ratio, row.mean_w, row.frames) == (1.5, 6.0, 2)
    interval = stats.ttest_1samp(np.mean(control, axis=1), 0).confidence_interval()
    assert np.log(row.high_w / row.mean_w) == pytest.approx((interval.high - 4) / 4)


def test_a_ratio_is_paired_by_draw_so_what_the_draws_share_leaves_its_interval():
    results = {
        Trial("2a", 1, draw, 0, 4, (), (), 1, 0): [Result("a", None, [2 * w], []), Result("b", None, [w], [])]
        for draw, w in enumerate([1.0, 10.0, 100.0])
    }
    sampled = samples(results)
    assert sampled[Point("2a", 1, "a")].over(sampled[Point("2a", 1, "b")]) == pytest.approx((2, 2, 2))


@pytest.mark.slow
def test_the_crowd_and_the_gains_compare_like_with_like(tmp_path):
    """One viewer can gain nothing from multicast or streams, so every scheme must agree there."""
    rows = [f"v{k},{t},{40 * k},0" for k in range(5) for t in (0, 1)]
    (tmp_path / "heads.csv").write_text("\n".join(["user,time_s,yaw_deg,pitch_deg", *rows]))
    reproduce(
        tmp_path,
        [tmp_path / "heads.csv"],
        figure=["crowd", "gains"],
        draws=1,
        frames=1,
        slow_draws=0,
        workers=1,
    )
    power = {
        (row["x"], row["scheme"]): float(row["mean_w"])
        for row in csv.DictReader((tmp_path / "crowd.csv").read_text().splitlines())
        if row["figure"] == "crowd"
    }
    alone = [value for (x, _), value in power.items() if x == "1"]
    assert alone == pytest.approx([alone[0]] * 5, rel=1e-3)
    assert power["5", "Tilecast, 16 streams"] < power["5", "Unicast MU-MIMO"] < power["5", "Broadcast"]
    assert "| Unicast MU-MIMO |" in (tmp_path / "gains.md").read_text()


@pytest.mark.slow
def test_watts_are_alike_for_one_viewer_and_shared_by_two_who_look_the_same_way(tmp_path):
    rows = [f"v{k},{t},0,0" for k in range(5) for t in (0, 1)]
    (tmp_path / "heads.csv").write_text("\n".join(["user,time_s,yaw_deg,pitch_deg", *rows]))
    reproduce(tmp_path, [tmp_path / "heads.csv"], figure=["watts"], watts_draws=1, watts_viewers=2, workers=1)
    points = {
        (row.pop("scheme"), row.pop("objective"), row.pop("viewers")): {k: float(v) for k, v in row.items()}
        for row in csv.DictReader((tmp_path / "watts.csv").read_text().splitlines())
    }
    assert len(points) == 3 * 2 * 2
    for (scheme, objective, viewers), point in points.items():
        # Category 1 at 150 W idle has 150 × 225 / 55 W to add: 0.4 in 32 chains, and 0.6 to radiate 160 W.
        shares = 0.4 * point["antennas"] / 32 * point["airtime"] + 0.6 * point["radiated_w"] / 160
        assert point["above_idle_w"] == pytest.approx(150 * 225 / 55 * shares, rel=0.02)
        assert point["served"] == 1
        if objective == "radiated":
            other = points[scheme, "consumed", viewers]
            assert point["radiated_w"] < other["radiated_w"]
            assert point["consumed_w"] > other["consumed_w"]
    one, two = (
        [points[s, "consumed", n]["above_idle_w"] for s in (UNICAST, BROADCAST, TILECAST)] for n in "12"
    )
    assert one == pytest.approx([one[0]] * 3, rel=1e-3)
    assert two[2] == pytest.approx(two[1], rel=1e-3)
    assert two[2] < 0.9 * two[0]
    assert (tmp_path / "wall.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("served", "row"),
    [
        (99, "| 60 W, 50% | not played | 10 W, 50% | 83.3%; 23.8%; 6.6% |"),
        (98, "| serves 98.0% | not played | 10 W, 50% |  |"),
    ],
)
def test_a_saving_is_stated_only_where_both_schemes_carry_everyone(tmp_path, served, row):
    """50 W of 60, of 150 + 60 and of 700 + 60."""
    draws = [(UNICAST, served, 40.0), (UNICAST, served, 80.0), (TILECAST, 100, 10.0)]
    outcomes = [Outcome(name, "consumed", 100, count, w, 1.0, 0.5, 2.0, 1, 4) for name, count, w in draws]
    assert draw_watts(outcomes, tmp_path).endswith(f"| 100 {row}")
