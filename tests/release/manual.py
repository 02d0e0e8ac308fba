"""What a release's README and docs name."""

import ast
import pkgutil
import re
from inspect import isclass, ismodule


def pages(root):
    return "\n".join(path.read_text() for path in [root / "README.md", *sorted(root.glob("docs/*.md"))])


def examples(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.S)


def find(name):
    """The object of a dotted name as a program would import it, lazily forwarded or not; or None."""
    parent, _, last = name.rpartition(".")
    for spelling in (f"{parent}:{last}", name):  # An attribute hides a module of the same name.
        try:
            return pkgutil.resolve_name(spelling)
        except (ImportError, AttributeError, ValueError):
            continue
    return None


def public_names(root):
    """Every Python name in the docs or an `__all__`, but for private ones that a page only mentions.

    The source under `root` must be the one imported.
    """
    text, names = pages(root), set()
    for name in {*_exported(root), *_imported(text), *_mentioned(text)}:
        found, parent = find(name), name.rpartition(".")[0]
        if ismodule(found):
            own = [k for k, v in vars(found).items() if getattr(v, "__module__", None) == found.__name__]
            names.update(f"{name}.{member}" for member in own if not member.startswith("_"))
        names.add(parent if isclass(find(parent)) else name)
    return sorted(name for name in names if "._" not in name)


def _exported(root):
    for path in [*root.glob("service/**/*.py"), *root.glob("clients/**/*.py")]:
        if re.search(r"(?m)^__all__\b", path.read_text()):
            module = ".".join(path.relative_to(root).with_suffix("").parts[1:]).removesuffix(".__init__")
            yield from (f"{module}.{name}" for name in pkgutil.resolve_name(module).__all__)


def _imported(text):
    for example in examples(text, "python"):
        for node in ast.walk(ast.parse(example)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("tilecast"):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def _mentioned(text):
    """A dotted name may leave out `tilecast.`, and a bare one belongs beside the one before on its line."""
    for line in text.splitlines():
        beside = None
        for word in re.findall(r"`([A-Za-z][\w.]*)(?:\([^`]*\))?`", line):
            if "." in word:
                name = word if word.startswith("tilecast") else f"tilecast.{word}"
            else:
                name = beside and f"{beside}.{word}"
            if name and find(name) is not None:
                beside = name.rpartition(".")[0]
                yield name


def metrics_table(root):
    """The kind and the labels of each metric on the operations page."""
    table = re.search(r"\| `tilecast_…` \|.*?\n\n", (root / "docs/operations.md").read_text(), re.S)[0]
    found = {}
    for row in table.strip().splitlines()[2:]:
        names, kind, labels = row.split("|")[1:4]
        for name in re.findall(r"`(\w+)`", names):
            found[f"tilecast_{name}".removesuffix("_total")] = {
                "kind": kind.split()[0].lower().removesuffix("s"),
                "labels": sorted(re.findall(r"(?:^|,) `(\w+)`", labels)),
            }
    return found
