"""Walking a JSON document, with errors that give the place."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.files.video.core import MAX_BYTES, Source
from tilecast.model.arrays import Ints


@dataclass(frozen=True)
class Node:
    """A value, and the way to it."""

    source: Source
    value: Any
    place: str = ""

    def fault(self, expected: str) -> InvalidInputError:
        return self.source.fault(f"expected {expected} at {self.place or 'the top'}, got {self.value!r:.40}")

    def has(self, key: str) -> bool:
        return isinstance(self.value, dict) and key in self.value

    def __getitem__(self, key: str) -> "Node":
        if not self.has(key):
            raise self.source.fault(f"{self.place or 'the file'} has no {key!r}")
        return self._child(key)

    def _child(self, key: str | int) -> "Node":
        return Node(self.source, self.value[key], f"{self.place}[{key}]" if self.place else str(key))

    def number(self) -> float:
        value = self.value
        if isinstance(value, str) and re.fullmatch(r"[0-9]+(\.[0-9]+)?", value):
            value = float(value)
        if type(value) not in (int, float) or not 0 <= value <= MAX_BYTES:
            raise self.fault("a number from 0 to 2^40")
        return float(value)

    def whole(self) -> int:
        if not (value := self.number()).is_integer():
            raise self.fault("a whole number")
        return int(value)

    def numbered(self) -> dict[int, "Node"]:
        """The items of a list, or of an object whose keys are numbers, in rising order."""
        if isinstance(self.value, list) and self.value:
            return {index: self._child(index) for index in range(len(self.value))}
        keys = list(self.value) if isinstance(self.value, dict) else []
        if not keys or not all(re.fullmatch(r"0|[1-9][0-9]{0,14}", key) for key in keys):
            raise self.fault("a list, or an object whose keys are numbers,")
        return {int(key): self._child(key) for key in sorted(keys, key=int)}

    def run(self, first: int) -> list["Node"]:
        """The items numbered from `first` on, of which none may be missing."""
        items = {number: item for number, item in self.numbered().items() if number >= first}
        for number in range(first, first + max(len(items), 1)):
            if number not in items:
                raise self.source.fault(f"{self.place}[{number}] is missing")
        return list(items.values())

    def sizes(self, axes: int, first: int = 0) -> Ints:
        """Nested runs of whole numbers, as an array."""
        items = self.run(first)
        if axes == 1:
            return np.array([item.whole() for item in items], np.int64)
        return stack(items, [item.sizes(axes - 1) for item in items])


def stack(nodes: list[Node], arrays: list[Ints]) -> Ints:
    """Join the arrays that were read from these nodes, which must be of one shape."""
    usual = Counter(array.shape for array in arrays).most_common(1)[0][0]
    for node, array in zip(nodes, arrays, strict=True):
        if array.shape != usual:
            expected, got = (" × ".join(map(str, shape)) for shape in (usual, array.shape))
            raise node.source.fault(f"expected {expected} sizes at {node.place}, like the others, got {got}")
    return np.stack(arrays)


def parse(source: Source, text: str) -> Node:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise ValueError(f"the key {twice!r:.40} comes twice in one object")
        return found

    try:
        return Node(source, json.loads(text, object_pairs_hook=once_each))
    except (ValueError, RecursionError) as error:
        raise source.fault(f"cannot be read as JSON: {error}") from None
