"""From the paths that a user gives to files."""

import glob
from collections.abc import Sequence
from pathlib import Path

from tilecast.errors import InvalidInputError
from tilecast.files.choices import either


def files_at(path: Path, *suffixes: Sequence[str]) -> list[Path]:
    """A file itself, the matches of a pattern with `*`, or the files of a folder.

    Args:
        path: Any of those.
        *suffixes: Groups, best first. A folder gives its files of the first group that it has any of.

    Raises:
        InvalidInputError: A pattern or a folder gives none.
    """
    if "*" in str(path) and not path.exists():
        if matches := sorted(glob.glob(str(path), recursive=True)):  # noqa: PTH207 (It may be absolute.)
            return [Path(match) for match in matches]
        raise InvalidInputError("no file matches this pattern", str(path))
    if not path.is_dir():
        return [path]
    inside = sorted(each for each in path.iterdir() if each.is_file() and not each.name.startswith("."))
    for group in suffixes:
        if found := [each for each in inside if each.suffix.lower() in group]:
            return found
    expected = either(*(suffix for group in suffixes for suffix in group))
    raise InvalidInputError(f"expected {expected} files in this folder", str(path))
