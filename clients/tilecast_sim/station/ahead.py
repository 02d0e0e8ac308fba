"""Work that is done on another thread while the station waits for the service."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def ahead(items: Iterator[T], lead: int) -> Generator[T, None, None]:
    """The same items, of which another thread keeps so many ready. None may be None."""
    with ThreadPoolExecutor(1) as thread:

        def fetch() -> T | None:
            return next(items, None)

        ready = deque(thread.submit(fetch) for _ in range(lead))
        ready[-1].result()
        while (item := ready.popleft().result()) is not None:
            ready.append(thread.submit(fetch))
            yield item
