"""Python names and signatures, compared by Griffe.

Each name is imported and described under its public path. So it may be defined anywhere, and a default is
compared by its value and not by its spelling.
"""

import inspect
import textwrap

import griffe
from pydantic import BaseModel

from tests.release.manual import find

_KINDS = {kind.value: kind for kind in griffe.ParameterKind}
_PROTOCOLS = {"__call__", "__enter__", "__exit__", "__aenter__", "__aexit__", "__iter__", "__len__"}


def describe(names):
    """Plain data for each of these names that exists, and for each public member of the classes."""
    api = {}
    for name in names:
        if (found := find(name)) is None:
            continue
        api[name] = _describe(found)
        if inspect.isclass(found):
            for member in _members(found):
                api[f"{name}.{member}"] = _describe(getattr(found, member, None))
    return api


def _describe(found):
    if not callable(found):
        return None
    parameters = inspect.signature(found).parameters.values()
    return {
        "awaited": inspect.iscoroutinefunction(found),
        "parameters": [[each.name, each.kind.description, _default(each)] for each in parameters],
    }


def _default(parameter):
    value = parameter.default
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return "()"
    if isinstance(value, BaseModel):  # It may gain fields.
        return repr(value.model_dump(exclude_defaults=True))
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return None if value is parameter.empty else repr(value)


def _members(cls):
    """Those that Tilecast defines. Only the source shows the attributes that `__init__` sets."""
    names = set()
    for base in cls.__mro__:
        if base.__module__.startswith("tilecast"):
            module = griffe.visit("source", None, textwrap.dedent(inspect.getsource(base)))
            names.update(vars(base), module[base.__name__].attributes)
    return sorted(name for name in names - {"model_config"} if name in _PROTOCOLS or name[0] != "_")


def breaks(old, new):
    """What would stop a program that was written against the old description."""
    found = []
    for breakage in griffe.find_breaking_changes(_as_griffe(old), _as_griffe(new)):
        values = (breakage.old_value, breakage.new_value)
        parameters = dict.fromkeys(value.name for value in values if isinstance(value, griffe.Parameter))
        found.append(f"{breakage.obj.name}{''.join(f'({p})' for p in parameters)}: {breakage.kind.value}")
    for name, entry in old.items():
        if entry and new.get(name) and entry["awaited"] != new[name]["awaited"]:
            found.append(f"{name}: Changed between blocking and async")
    return found


def _as_griffe(api):
    module = griffe.Module("api")
    for name, entry in api.items():
        if entry is None:
            member = griffe.Attribute(name, parent=module)
        else:
            parameters = (
                griffe.Parameter(parameter, kind=_KINDS[kind], default=default)
                for parameter, kind, default in entry["parameters"]
            )
            member = griffe.Function(name, parameters=griffe.Parameters(*parameters), parent=module)
        member.public = True
        module.members[name] = member
    return module
