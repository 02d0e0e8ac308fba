"""One contract, for SQLite and for a real Redis server."""

import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
import redis

from tests.support import assert_valid, csi_for
from tilecast.engine import Scheduler
from tilecast.errors import LimitError, StoreFormatError, UnavailableError
from tilecast.model import Cell, Plan, check_plan
from tilecast.server.state.stores import open_store

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(params=["sqlite", pytest.param("redis", marks=pytest.mark.slow)])
def location(request, tmp_path):
    return (
        str(tmp_path / "store.db")
        if request.param == "sqlite"
        else request.getfixturevalue("redis_server").url
    )


@pytest.fixture
def store(location):
    with closing(open_store(location)) as opened:
        yield opened


def with_cell(store, name="a"):
    store.put_cell(name, b"cell", 9)
    return store.get_cell(name).stamp


def test_cells_are_created_listed_and_deleted(store):
    assert [store.put_cell(name, b"cell", 9) for name in "bab"] == [True, True, False]
    assert (store.cell_names(), store.get_cell("a").document) == (["a", "b"], b"cell")
    assert [store.delete_cell("a"), store.delete_cell("a"), store.get_cell("a")] == [True, False, None]
    assert store.stamps("a", 0) == (None, None)


def test_the_number_of_cells_is_capped_but_one_may_still_change(store):
    store.put_cell("a", b"cell", 1)
    with pytest.raises(LimitError, match="max_cells"):
        store.put_cell("b", b"cell", 1)
    assert store.put_cell("a", b"other", 1) is False


def test_the_first_of_racing_plans_wins(store):
    stamp = with_cell(store)
    with ThreadPoolExecutor(8) as threads:
        (winner,) = set(threads.map(lambda n: store.put_plan("a", stamp, 5, b"%d" % n, 4), range(16)))
    assert (store.get_plan("a", stamp, 5), store.stamps("a", 5)) == (winner, (stamp, winner.stamp))


@pytest.mark.parametrize("how", ["changed", "made again"])
def test_a_new_version_of_a_cell_has_no_plans_and_takes_none_of_the_old(store, how):
    stamp = with_cell(store)
    store.put_plan("a", stamp, 0, b"plan", 4)
    assert with_cell(store) == stamp
    assert store.gops("a") == [0]
    if how == "made again":
        store.delete_cell("a")
    store.put_cell("a", b"cell" if how == "made again" else b"other", 9)
    assert store.put_plan("a", stamp, 1, b"late", 4) is None
    assert (store.gops("a"), store.get_plan("a", store.get_cell("a").stamp, 0)) == ([], None)


def test_the_last_stored_plans_are_kept_for_each_cell(store):
    stamps = {name: with_cell(store, name) for name in "ab"}
    for name, gop in [("b", 1), ("a", 7), ("a", 2**53 - 1), ("a", 0)]:
        store.put_plan(name, stamps[name], gop, b"plan", 2)
    assert (store.gops("a"), store.gops("b")) == ([2**53 - 1, 0], [1])
    assert store.get_plan("a", stamps["a"], 7) is None


def test_a_replaced_plan_is_the_last_stored_and_a_deleted_one_is_gone(store):
    stamp = with_cell(store)
    first, _ = (store.put_plan("a", stamp, gop, b"plan", 2) for gop in (0, 1))
    assert store.put_plan("a", "stale", 0, b"late", 2, replace=True) is None
    assert store.get_plan("a", stamp, 0) == first
    second = store.put_plan("a", stamp, 0, b"again", 2, replace=True)
    assert (second.document, store.current("a", 0)[1], store.gops("a")) == (b"again", second.stamp, [1, 0])
    assert second.stamp != first.stamp
    assert [store.delete_plan(name, 0) for name in "aab"] == [True, False, False]
    assert (store.get_plan("a", stamp, 0), store.current("a", 0)[1], store.gops("a")) == (None, None, [1])


def test_the_first_of_racing_amendments_wins_and_keeps_the_plans(store):
    stamp = with_cell(store)
    old, plan = store.get_cell("a"), store.put_plan("a", stamp, 0, b"plan", 2)
    assert [store.amend_cell(name, old, b"amended") for name in "aab"] == [True, False, False]
    assert (store.get_cell("a"), store.get_plan("a", stamp, 0)) == ((stamp, b"amended"), plan)


def test_a_newer_format_is_refused_by_name(location):
    open_store(location).close()
    if location.startswith("redis"):
        redis.Redis.from_url(location).set("tilecast:format", 4)
    else:
        with closing(sqlite3.connect(location)) as db:
            db.execute("PRAGMA user_version = 4")
    with pytest.raises(StoreFormatError, match="has format 4, and this release reads up to format 3"):
        open_store(location)


def test_format_1_opens_whole(location):
    """The fixtures are as the first release wrote them. They must never be regenerated."""
    if location.startswith("redis"):
        for command in json.loads((FIXTURES / "format-1.redis.json").read_text()):
            redis.Redis.from_url(location).execute_command(*command)
    else:
        with closing(sqlite3.connect(location)) as db:
            db.executescript((FIXTURES / "format-1.sql").read_text())
    with closing(open_store(location)) as store:
        assert {name: store.gops(name) for name in store.cell_names()} == {"full": [3], "plain": [7, 0]}
        for name, gop in (("full", 3), ("plain", 0)):
            record = store.get_cell(name)
            document = store.get_plan(name, record.stamp, gop).document
            cell, plan = Cell.model_validate_json(record.document), Plan.model_validate_json(document)
            assert cell.model_dump(mode="json", exclude_unset=True) == json.loads(record.document)
            assert plan.model_dump(mode="json", exclude_unset=True) == json.loads(document)
            assert plan.plan_id == {"full": "6a2c19a1e62ce740", "plain": "c2903b08b4cf58f7"}[name]
            check_plan(cell, plan)
            csi = csi_for(cell, plan.users)
            assert_valid(cell, plan, csi, Scheduler(cell, plan).schedule(csi))
            bits = [message.required_bps for message in plan.messages]
            assert Scheduler(cell, plan).schedule(csi, backlog_bits=bits, frames_left=100).due_bps.any()
    if location.startswith("redis"):  # So that the first release refuses what it could not read.
        assert redis.Redis.from_url(location).get("tilecast:format") == b"3"
    else:
        with closing(sqlite3.connect(location)) as db:
            assert db.execute("PRAGMA user_version").fetchone() == (3,)


def test_a_sqlite_file_of_another_program_or_service_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "other.db")) as db:
        db.execute("CREATE TABLE cells (x)")
    with pytest.raises(StoreFormatError, match="another program"):
        open_store(str(tmp_path / "other.db"))
    with (
        closing(open_store(str(tmp_path / "a.db"))),
        pytest.raises(UnavailableError, match="another service"),
    ):
        open_store(str(tmp_path / "a.db"))
