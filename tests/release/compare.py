"""What a newer description has lost of an older one. Whatever it adds is passed over."""

import operator

_TIGHTER = {
    **dict.fromkeys(["minimum", "exclusiveMinimum", "ge", "gt", "minItems", "minLength"], operator.gt),
    **dict.fromkeys(["maximum", "exclusiveMaximum", "le", "lt", "maxItems", "maxLength"], operator.lt),
    "pattern": operator.ne,
}


def losses(old, new, path=""):
    """The keys that are gone from nested data, and the values that differ."""
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [] if old == new else [f"{path}: was {old!r}, is {new!r}"]
    found = []
    for key, value in old.items():
        where = f"{path}.{key}".lstrip(".")
        found += losses(value, new[key], where) if key in new else [f"{where}: removed"]
    return found


def inlined(node, document=None):
    """A JSON Schema or OpenAPI document with each `$ref` replaced by what it points to."""
    document = document or node
    if isinstance(node, list):
        return [inlined(item, document) for item in node]
    if not isinstance(node, dict):
        return node
    own = {key: inlined(value, document) for key, value in node.items() if key not in ("$ref", "$defs")}
    if "$ref" not in node:
        return own
    target = document
    for step in node["$ref"].split("/")[1:]:
        target = target[step]
    return inlined(target, document) | own


def schema_breaks(old, new, path="", *, reply=False, echoed=()):
    """How a schema refuses or reads differently what it once took.

    A `reply` must instead keep its fields and their types. That is waived for the models titled in
    `echoed`, which come back as the client sent them.
    """
    reply = reply and old.get("title") not in echoed
    found = []
    if "default" in old and not reply:
        found += losses(old["default"], new.get("default", "no default"), f"{path} default")
    for branch in _branches(old):
        fitting = [other for other in _branches(new) if _holds(other, branch)]
        strict = reply and branch.get("title") not in echoed
        attempts = [_branch_breaks(branch, other, path, strict, echoed) for other in fitting]
        found += min(attempts, key=len, default=[f"{path}: no longer {branch.get('type', 'anything')}"])
    if reply:
        added = [new for new in _branches(new) if not any(_holds(old, new) for old in _branches(old))]
        found += [f"{path}: may now be {branch.get('type', 'anything')}" for branch in added]
    return found


def _branches(schema):
    options = schema.get("anyOf") or schema.get("oneOf")
    return [branch for option in options for branch in _branches(option)] if options else [schema]


def _holds(wide, narrow):
    kinds = wide.get("type"), narrow.get("type")
    return kinds[0] in (None, kinds[1]) or kinds == ("number", "integer")


def _values(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _branch_breaks(old, new, path, reply, echoed):
    found = []
    if _values(new) is not None:
        lost = [value for value in _values(old) or ["any other"] if value not in _values(new)]
        found += [f"{path}: lost the value {value!r}" for value in lost]
    was, now = set(old.get("required", ())), set(new.get("required", ()))
    if reply:
        found += [
            f"{path}.{name}: may now be absent" for name in (was - now) & set(new.get("properties", ()))
        ]
    else:
        found += [f"{path}.{name}: now required" for name in sorted(now - was)]
        if "ge" in old:  # Pydantic's spelling of a second minimum, which it enforces too.
            old = old | {"minimum": max(old["ge"], old.get("minimum", old["ge"]))}
        for bound, tighter in _TIGHTER.items():
            if bound in new and (bound not in old or tighter(new[bound], old[bound])):
                found.append(f"{path}: {bound} was {old.get(bound)}, is {new[bound]}")
    parts = _parts(new)
    for name, part in _parts(old).items():
        where = f"{path}.{name}".lstrip(".")
        if other := parts.get(name, parts.get("[]") if name.startswith("[") else None):
            found += schema_breaks(part, other, where, reply=reply, echoed=echoed)
        elif name not in parts:
            found.append(f"{where}: removed")
    return found


def _parts(schema):
    items = {"[]": schema["items"]} if "items" in schema else {}
    items |= {f"[{k}]": item for k, item in enumerate(schema.get("prefixItems", ()))}
    return items | schema.get("properties", {})


def route_breaks(old, new):
    """What an OpenAPI document has lost: routes, parameters, statuses, media types, fields and values."""
    old, new = _routes(old), _routes(new)
    echoed = {title for route in old.values() for title in _titles(route["request"])}
    found = [f"{name}: removed" for name in old if name not in new]
    for name in old.keys() & new.keys():
        found += schema_breaks(old[name]["request"], new[name]["request"], name)
        found += schema_breaks(old[name]["reply"], new[name]["reply"], name, reply=True, echoed=echoed)
    return sorted(found)


def _routes(document):
    return {
        f"{method.upper()} {path}": {"request": _request(operation), "reply": _reply(operation)}
        for path, methods in inlined(document)["paths"].items()
        for method, operation in methods.items()
    }


def _request(operation):
    parameters = {f"{each['in']} {each['name']}": each for each in operation.get("parameters", ())}
    required = [name for name, each in parameters.items() if each.get("required")]
    parts = {name: each["schema"] for name, each in parameters.items()}
    if body := operation.get("requestBody"):
        parts["body"] = _content(body)
        required += ["body"] if body.get("required") else []
    return {"properties": parts, "required": required}


def _reply(operation):
    return {"properties": {status: _content(reply) for status, reply in operation["responses"].items()}}


def _content(body):
    return {"properties": {media: each["schema"] for media, each in body.get("content", {}).items()}}


def _titles(schema):
    for branch in _branches(schema):
        if "properties" in branch and "title" in branch:
            yield branch["title"]
        for part in _parts(branch).values():
            yield from _titles(part)
