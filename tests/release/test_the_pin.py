"""The pin itself: it reports what breaks a program, and passes what does not."""

import sys
import types
from copy import deepcopy

import pytest

from tests.release import interfaces, python_api
from tests.release.compare import losses, route_breaks, schema_breaks
from tests.release.releases import ROOT, export
from tilecast import engine

pytestmark = pytest.mark.slow


@pytest.fixture
def python_breaks(promised):
    """Of the names in one module, as today's code then stands."""

    def of(module):
        old = {name: entry for name, entry in promised["python"].items() if name.startswith(module)}
        return python_api.breaks(old, python_api.describe(n for n in promised["names"] if n in old))

    return of


def test_names_are_found_in_tables_prose_examples_and_exports(promised):
    assert promised["python"].keys() >= {
        "tilecast.planning.streams.group",
        "tilecast.scheduling.fast.solve",
        "tilecast.reference.sdr.reduce_rank",
        "tilecast.planning.demand.Demand.highest",
        "tilecast.model.check.PhysicalCheck.__call__",
        "tilecast.model.Schedule.gap",
        "tilecast.engine.Scheduler.plan",
        "tilecast.errors.DeadlineError.field",
        "tilecast.server.stores.open_store",
        "tilecast_client.AsyncClient.plan_ahead",
    }
    assert not any(name.startswith("tilecast.scheduling.lanes") for name in promised["python"])


def test_a_removed_name_or_member_is_reported(python_breaks, monkeypatch):
    monkeypatch.delattr(engine, "warm_up")
    monkeypatch.delattr(engine.Scheduler, "schedule")
    names = [line.split(":")[0] for line in python_breaks("tilecast.engine")]
    assert names == ["tilecast.engine.Scheduler.schedule", "tilecast.engine.warm_up"]


@pytest.mark.parametrize(
    ("plan_gop", "report"),
    [
        (lambda cell, viewers, gop=0, recent_csi=None: None, "(users): Parameter was removed"),
        (lambda cell, users, gop=1, recent_csi=None: None, "(gop): Parameter default was changed"),
        (lambda cell, users, recent_csi=None, gop=0: None, "(gop): Positional parameter was moved"),
        (lambda cell, users, gop=0, recent_csi=None, *, x: None, "(x): Parameter was added as required"),
    ],
)
def test_a_changed_signature_is_reported(python_breaks, monkeypatch, plan_gop, report):
    monkeypatch.setattr(engine, "plan_gop", plan_gop)
    assert f"tilecast.engine.plan_gop{report}" in python_breaks("tilecast.engine.plan_gop")


def test_a_name_may_move_and_be_forwarded_lazily(python_breaks, monkeypatch):
    from tilecast.scheduling.fast import solve

    def forward(name):
        if name != "solve":
            raise AttributeError(name)
        return solve

    emptied = types.ModuleType("tilecast.scheduling.fast")
    monkeypatch.setitem(sys.modules, emptied.__name__, emptied)
    monkeypatch.setattr("tilecast.scheduling.fast", emptied, raising=False)
    assert python_breaks(emptied.__name__) == ["tilecast.scheduling.fast.solve: Public object was removed"]
    emptied.__getattr__ = forward
    assert python_breaks(emptied.__name__) == []


def test_a_dropped_flag_is_reported(promised, monkeypatch):
    app = interfaces.applications(ROOT)["tilecast"]
    (solve,) = (command for command in app.registered_commands if command.callback.__name__ == "solve")
    monkeypatch.setattr(solve, "name", "solve")
    monkeypatch.setattr(solve, "callback", lambda gops=None: None)
    found = schema_breaks(promised["commands"], interfaces.commands(ROOT))
    assert "tilecast.solve.--out: removed" in found
    assert "tilecast.solve.--gops: removed" not in found


@pytest.mark.parametrize(
    ("model", "change", "report"),
    [
        ("Schedule", lambda s: s["properties"].pop("solve_ms"), "solve_ms: removed"),
        ("Schedule", lambda s: s["required"].remove("unserved"), "unserved: may now be absent"),
        ("Grant", lambda s: s["properties"]["quality"].update(type="number"), "quality: may now be number"),
        ("Policy", lambda s: s["properties"]["solver"]["enum"].remove("mrt"), "lost the value 'mrt'"),
        ("View", lambda s: s["properties"]["margin_deg"].update(default=10), "default: was 15.0, is 10"),
        ("User", lambda s: s["properties"]["id"].update(maxLength=64), "id: maxLength was 128, is 64"),
        ("FrameRequest", lambda s: s["required"].append("frame"), "frame: now required"),
        ("Policy", lambda s: s["properties"]["solver"]["enum"].append("new"), None),
        ("Video", lambda s: s["required"].remove("tile_rates_bps"), None),
        ("Plan", lambda s: s["properties"].update(new={"type": "string"}), None),
        ("User", lambda s: s.update(description="Other words."), None),
    ],
)
def test_a_changed_body_is_reported_unless_it_only_adds(promised, model, change, report):
    changed = deepcopy(promised["openapi"])
    change(changed["components"]["schemas"][model])
    found = route_breaks(promised["openapi"], changed)
    assert any(line.endswith(report) for line in found) if report else found == []


def test_a_lost_key_or_changed_value_is_reported_but_not_a_new_key():
    old, new = {"a": [{"b": 1, "c": 2}], "d": 3}, {"a": [{"b": 1, "e": 4}], "d": 5}
    assert losses(old, new) == ["a.0.c: removed", "d: was 3, is 5"]


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)])
def test_a_release_missing_from_the_history_is_skipped_but_fails_in_ci(monkeypatch, tmp_path, ci, outcome):
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="full history") as raised:
        export("0" * 40, tmp_path)
    assert raised.type is outcome
