"""A folder that appears whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tilecast.errors import InvalidInputError


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Give a hidden folder to fill, whose files become `folder` on success. That must be new or empty."""
    existed = folder.exists() or folder.is_symlink()
    if existed and (not folder.is_dir() or any(folder.iterdir())):
        raise InvalidInputError(f"{folder} already exists; expected a new or empty folder", "--out")
    folder.parent.mkdir(parents=True, exist_ok=True)
    # An existing folder may be a mount point or the working directory, so it is filled and not replaced.
    with TemporaryDirectory(prefix=".packing-", dir=folder if existed else folder.parent) as hidden:
        stage = Path(hidden, "files").absolute()
        stage.mkdir()
        yield stage
        if not existed:
            stage.rename(folder)
            return
        entries = sorted(stage.iterdir(), key=lambda entry: entry.suffix == ".mpd")
        if taken := [entry.name for entry in entries if (folder / entry.name).exists()]:
            raise InvalidInputError(f"{folder / taken[0]} appeared while packing", "--out")
        for entry in entries:
            entry.rename(folder / entry.name)
