"""Describes the Tilecast that is imported, a release or today's, wherever its private modules lie."""

import csv
import json
import os
import pkgutil
import re
import tomllib
from inspect import isclass
from unittest import mock

import numpy as np
from prometheus_client.parser import text_string_to_metric_families
from pydantic import BaseModel, SecretStr, TypeAdapter
from pydantic_settings import BaseSettings
from scipy.io import loadmat
from typer.main import get_command
from typer.testing import CliRunner

from tests.release.compare import inlined
from tests.release.manual import find
from tilecast import errors
from tilecast.scenario.spec import PRESETS

RESULT_SUFFIXES = (".csv", ".json", ".npz", ".mat")
SHORT_RUN = ["--gops", "1", "--set", "frames_per_gop=2", "--set", "policy.link=nr-256qam"]
"""On an NR link, which has every column."""


def applications(root):
    scripts = tomllib.loads((root / "pyproject.toml").read_text())["project"]["scripts"]
    return {name: pkgutil.resolve_name(target) for name, target in scripts.items()}


def commands(root):
    """The commands, their flags and their arguments, as one JSON Schema."""
    return {"properties": {name: _command(get_command(app)) for name, app in applications(root).items()}}


def _command(command):
    parts = {name: _command(inner) for name, inner in getattr(command, "commands", {}).items()}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    required = []
    for each in command.params:
        names = [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts
        parts |= dict.fromkeys([*names, *each.secondary_opts], _flag(each))
        required += names[:1] if each.required else []
    return {"properties": parts, "required": required}


def _flag(flag):
    """A flag that can be repeated takes one value too."""
    schema = inlined(TypeAdapter(flag.type_descriptor.annotation).json_schema())
    one = schema["items"] if flag.multiple else schema
    bounds = {"minimum": getattr(flag, "min", None), "maximum": getattr(flag, "max", None)}
    one |= {name: bound for name, bound in bounds.items() if bound is not None}
    default = {} if flag.required or flag.default is None else {"default": flag.default}
    return json.loads(
        json.dumps({"anyOf": [one, schema] if flag.multiple else [one], **default}, default=str)
    )


def listed_choices(root):
    """The values of the flags that are checked by hand, as their refusal of a wrong one lists them."""
    found = {}
    for words in ("bench --only", "reproduce --figure"):
        refusal = CliRunner().invoke(applications(root)["tilecast-sim"], [*words.split(), "wrong"]).output
        listed = re.search(r"expected (?:one of )?(.*), got", refusal, re.S)[1]
        found[words] = dict.fromkeys(re.findall(r"[\w-]+", listed), True)
    return found


def settings_class(root):
    applications(root)
    (found,) = (cls for cls in BaseSettings.__subclasses__() if cls.__module__.startswith("tilecast."))
    return found


def models(root, names):
    """The fields of the settings, of a scenario and of each model among the names, as one JSON Schema."""
    found = {name: cls for name in names if isclass(cls := find(name)) and issubclass(cls, BaseModel)}
    found |= {"settings": settings_class(root), "scenario": type(PRESETS["paper"])}
    return {"properties": {name: inlined(cls.model_json_schema()) for name, cls in found.items()}}


def presets():
    return {name: scenario.model_dump(mode="json") for name, scenario in PRESETS.items()}


def error_types():
    return {
        name: {"status": cls.status, "code": cls.code, "is": {base.__name__: True for base in cls.__mro__}}
        for name, cls in vars(errors).items()
        if isclass(cls) and issubclass(cls, errors.TilecastError)
    }


def unusual_environment(schema):
    """A variable for each setting, with a value that is not its default."""
    variables = {}
    for name, field in schema["properties"].items():
        default = field.get("default")
        if "enum" in field:
            value = next(value for value in field["enum"] if value != default)
        elif isinstance(default, bool):
            value = not default
        else:
            value = default + 1 if isinstance(default, int | float) else name
        variables[f"TILECAST_{name.upper()}"] = str(value)
    return variables


def settings_under(root, variables):
    with mock.patch.dict(os.environ, variables):
        settings = settings_class(root)()
    return {k: value.get_secret_value() if isinstance(value, SecretStr) else value for k, value in settings}


def metrics(http, openapi):
    """Each of Tilecast's series, with its labels' values, after a request to each route."""
    for path, methods in openapi["paths"].items():
        for method in methods:
            http.request(method, re.sub(r"{\w+}", "404", path))
    return {
        family.name: {
            "kind": family.type,
            "labels": sorted({label for sample in family.samples for label in sample.labels} - {"le"}),
            "series": {f"{sample.name}{sorted(sample.labels.items())}": True for sample in family.samples},
        }
        for family in text_string_to_metric_families(http.get("/metrics").text)
        if family.name.startswith("tilecast_")
    }


def result_columns(path):
    """A CSV file's columns with their places; the arrays of the others with their kinds; JSON's keys."""
    if path.suffix == ".csv":
        return {name: k for k, name in enumerate(next(csv.reader(path.read_text().splitlines())))}
    if path.suffix == ".json":
        return _keys(json.loads(path.read_text()))
    arrays = loadmat(path) if path.suffix == ".mat" else dict(np.load(path))
    return {name: [array.dtype.kind, array.ndim] for name, array in arrays.items() if name[0] != "_"}


def _keys(value):
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return {"[]": _keys(value[0])}
    return {key: _keys(inner) for key, inner in value.items()} if isinstance(value, dict) else {}
