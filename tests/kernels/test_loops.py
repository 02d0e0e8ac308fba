"""A kernel cannot be stopped, so it must end whatever numbers it is given."""

import ast
from pathlib import Path

import numpy as np
import pytest

import tilecast
from tilecast.model.link import Schemes
from tilecast.scheduling.rates.budget import _Rows, _step_down

SCHEMES = Schemes(nats=np.array([0.5, 1.0, 2.0]), snr=np.array([1.0, 3.0, 15.0]))


def test_no_compiled_loop_is_without_a_condition():
    compiled = [
        node
        for path in Path(tilecast.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if {"kernel", "step", "builder", "inline"}
        & set(map(ast.unparse, getattr(node, "decorator_list", ())))
    ]
    endless = [
        function.name
        for function in compiled
        for node in ast.walk(function)
        if isinstance(node, ast.While) and isinstance(node.test, ast.Constant)
    ]
    assert len(compiled) > 100
    assert endless == []


@pytest.mark.parametrize(
    ("cost", "budget", "left"),
    [(1.0, 2.0, [0, 0]), (1.0, 0.5, [-1, -1]), (1.0, np.nan, [-1, -1]), (np.nan, 1.0, [2, 2])],
)
def test_cutting_to_a_budget_goes_all_the_way_down_and_then_ends(cost, budget, left):
    rows = _Rows(np.full(2, cost), np.arange(2), np.full(2, 2))
    _step_down(rows, np.ones(2), SCHEMES, budget)
    assert rows.mcs.tolist() == left
