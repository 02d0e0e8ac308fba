"""Released programs still find what has moved."""

import importlib
import pickle
import subprocess
import sys

import pytest

import tilecast.check
import tilecast.model
from tests.scheduling.slots.cells import slot_cell


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("model.check", "check", "PhysicalCheck"),
        ("model.channel", "radio.channel", "normalise"),
        ("model.coding", "radio.coding", "block_size_bits"),
        ("model.margins", "radio.margins", "Margins"),
        ("protocol.outer_loop", "delivery.outer_loop", "OuterLoop"),
        ("protocol.receiver", "delivery.receiver", "Receiver"),
        ("protocol.sender", "delivery.sender", "Sender"),
        ("server.app", "server.http.app", "create_app"),
        ("server.pool", "server.workers.pool", "Pool"),
        ("server.stores.sqlite", "server.state.stores.sqlite", "SqliteStore"),
    ],
)
def test_an_old_address_gives_the_very_module_at_the_new_one(old, new, name):
    module = importlib.import_module(f"tilecast.{old}")
    assert module is importlib.import_module(f"tilecast.{new}")
    assert module.__spec__.name == module.__name__ == f"tilecast.{new}"
    assert pickle.loads(f"ctilecast.{old}\n{name}\n.".encode()) is getattr(module, name)


def test_the_checks_and_the_grid_are_still_reached_through_the_model():
    assert tilecast.model.check_plan is tilecast.check.check_plan
    assert tilecast.model.check_schedule is tilecast.check.check_schedule
    assert slot_cell().grid.downlink_slots == 16
    assert not hasattr(tilecast.model, "check_nothing")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("tilecast.model.nothing")


@pytest.mark.slow
def test_an_old_address_works_as_a_programs_first_import():
    program = (
        "import tilecast.server.stores.sqlite, tilecast.model.coding\n"
        "from tilecast.protocol import sender\n"
        "print(tilecast.server.stores.sqlite.__name__, tilecast.model.coding.__name__, sender.__name__)"
    )
    printed = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert printed.split() == [
        "tilecast.server.state.stores.sqlite",
        "tilecast.radio.coding",
        "tilecast.delivery.sender",
    ]
