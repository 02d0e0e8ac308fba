"""What a user may call is documented, and its examples run."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = {
    ".".join(path.relative_to(ROOT / folder).with_suffix("").parts).removesuffix(
        ".__init__"
    ): path.read_text()
    for folder in ("service", "clients")
    for path in sorted((ROOT / folder).rglob("*.py"))
}


def modules_with(pattern):
    return [name for name, text in SOURCES.items() if re.search(pattern, text, re.MULTILINE)]


def callables(name, found):
    """A function; or a class, with the public methods and properties that Tilecast gives it."""
    if inspect.isfunction(found) or inspect.isclass(found):
        yield name, found
    for base in getattr(found, "__mro__", ()):
        if base.__module__.startswith("tilecast"):
            for member, value in vars(base).items():
                if not member.startswith("_") and (
                    inspect.isfunction(value) or isinstance(value, property | classmethod | staticmethod)
                ):
                    yield f"{name}.{member}", value


def is_documented(name, found):
    """Dataclasses and named tuples get their signature for a docstring, which does not count."""
    return bool(found.__doc__) and not found.__doc__.startswith(f"{name}(")


@pytest.mark.parametrize("module", modules_with(r"^__all__\b"))
def test_everything_exported_has_a_docstring(module):
    exports = importlib.import_module(module)
    public = [each for name in exports.__all__ for each in callables(name, getattr(exports, name))]
    assert [name for name, found in public if not is_documented(name, found)] == []


@pytest.mark.parametrize("module", modules_with(r"^\s*>>> "))
def test_the_examples_in_docstrings_run(module):
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted
    assert not failed
