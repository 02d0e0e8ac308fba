"""Finding a manifest's files, and keeping to its folder."""

import os
import posixpath
import re
from pathlib import Path
from stat import S_ISLNK, S_ISREG
from typing import NamedTuple
from urllib.parse import unquote

from tilecast.errors import InvalidInputError

_ABSOLUTE = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:|[/\\]")
_RULE = "only files in the manifest's folder are read, by relative names"


class File(NamedTuple):
    path: Path
    size_bytes: int


def is_absolute(url: str) -> bool:
    return _ABSOLUTE.match(url) is not None


def join(base: str, url: str) -> str:
    """As RFC 3986 merges paths, but keeping `..`, so that a way out of the folder is seen."""
    return url if is_absolute(url) else base[: base.rfind("/") + 1] + url


class Folder:
    def __init__(self, path: Path) -> None:
        self._root = path.resolve()
        self._subfolders: dict[str, Path] = {}

    def find(self, url: str) -> File | None:
        """The file at a relative URL; None if it is missing or empty."""
        name = posixpath.normpath(unquote(re.split(r"[?#]", url)[0]).replace("\\", "/"))
        if is_absolute(name) or name.split("/")[0] == ".." or "\0" in name:
            raise InvalidInputError(f"{url!r:.200} is outside the folder; {_RULE}")
        parent, leaf = posixpath.split(name)
        if parent not in self._subfolders:
            self._subfolders[parent] = self._follow(self._root / parent, url)
        path = self._subfolders[parent] / leaf
        try:
            status = path.lstat()
            if S_ISLNK(status.st_mode):
                path = self._follow(path, url)
                status = path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise InvalidInputError(f"{url!r:.200} cannot be read: {error.strerror}") from None
        if not S_ISREG(status.st_mode):
            raise InvalidInputError(f"{url!r:.200} is not a regular file")
        return File(path, status.st_size) if status.st_size else None

    def _follow(self, path: Path, url: str) -> Path:
        target = Path(os.path.realpath(path))
        if not target.is_relative_to(self._root):
            raise InvalidInputError(f"{url!r:.200} is outside the folder, by a symbolic link; {_RULE}")
        return target
