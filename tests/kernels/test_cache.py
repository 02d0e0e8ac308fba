"""Each run is a fresh process on a toy package, as a contributor's would be."""

import os
import subprocess
import sys

import pytest

from tilecast.engine import warm_up
from tilecast.kernels.jit import KERNELS
from tilecast.kernels.signatures import signature
from tilecast.model.arrays import Floats

KERNELS_FILE = '''
from tilecast.kernels.jit import kernel
from toy import steps

@kernel
def scaled(x: float) -> float:
    """A docstring."""
    return steps.times(x)

@kernel
def plain(x: float) -> float:
    return x + 1.0
'''
STEPS_FILE = """
from tilecast.kernels.jit import step
FACTOR = 2.0

@step
def times(x):
    return FACTOR * x
"""
RUN = """
from tilecast.kernels.warmup import compile_kernels, uncompiled
print(*(each.__name__ for each in uncompiled(["toy"])), end=": ")
compile_kernels(["toy"])
from toy.kernels import scaled
print(scaled(3.0), len(scaled.signatures))
"""
ASIDE = """
from tilecast.kernels.warmup import compile_kernels, fill_cache, replace_unwritable_cache, uncompiled
print(replace_unwritable_cache())
compile_kernels(["toy"], later=["toy.kernels"])
print(*(each.__name__ for each in uncompiled(["toy"])), "then")
fill_cache(["toy"])
print(uncompiled(["toy"]) or "none")
"""


@pytest.mark.slow
def test_a_new_kernel_is_found_and_only_what_an_edit_touches_is_compiled_again(tmp_path):
    def run(cache="cache", script=RUN, **files):
        for name, text in files.items():
            (tmp_path / f"toy/{name}.py").write_text(text)
        path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
        env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / cache), "PYTHONPATH": path}
        env["PYTHONDONTWRITEBYTECODE"] = "1"
        return subprocess.check_output([sys.executable, "-c", script], env=env, text=True).strip()

    (tmp_path / "toy").mkdir()
    assert run(__init__="", kernels=KERNELS_FILE, steps=STEPS_FILE) == "plain scaled: 6.0 1"
    assert run(kernels="# A comment.\n" + KERNELS_FILE.replace("A doc", "Another doc")) == ": 6.0 1"
    assert run(steps=STEPS_FILE.replace("2.0", "5.0")) == "scaled: 15.0 1"
    assert run(steps=STEPS_FILE.replace("FACTOR * x", "FACTOR + x")) == "scaled: 5.0 1"

    (stored,) = tmp_path.glob("cache/*plain*")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert run() == "plain: 5.0 1", "a truncated file is compiled again"
    assert run(cache="toy/steps.py/unwritable") == "plain scaled: 5.0 1"

    (folder, *printed) = run(cache="toy/steps.py/unwritable", script=ASIDE).split()
    assert printed == ["plain", "scaled", "then", "none"]
    assert not os.path.lexists(folder), "the temporary cache goes with its process"


def test_the_warm_up_reaches_every_kernel():
    warm_up()
    engine = [each for each in KERNELS if each.__module__.startswith("tilecast.")]
    assert len(engine) > 15
    assert [each.__name__ for each in engine if signature(each.py_func) not in each.signatures] == []


def test_an_array_without_its_number_of_axes_is_refused_by_name():
    def vague(cost: Floats) -> None: ...

    with pytest.raises(TypeError, match="vague: cost: expected"):
        signature(vague)
