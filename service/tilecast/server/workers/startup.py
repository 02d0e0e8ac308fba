"""Getting the kernels in two stages, so that a first start is ready once the default policy's are there."""

import asyncio
import time

from tilecast.engine import compile_aside, is_cold, needs_later_kernels, warm_up
from tilecast.errors import UnavailableError
from tilecast.kernels.warmup import replace_unwritable_cache
from tilecast.model import Policy
from tilecast.server.logs import log

_POLL_S = 0.1


class Kernels:
    """`prepare` and then `complete` block a thread of their own. `wait_for` is for the event loop."""

    def __init__(self, longest_wait_s: float) -> None:
        self._longest_wait_s = longest_wait_s
        self._incomplete = False

    def prepare(self) -> None:
        """Get the default policy's kernels, and all others that are cached."""
        cold = is_cold()
        if cold and (folder := replace_unwritable_cache()):
            log.warning(
                "The kernel cache cannot be written, so each start compiles, this one into %s. "
                "Set NUMBA_CACHE_DIR to a folder that lasts.",
                folder,
            )
        warm_up(default_only=True)
        self._incomplete = cold and is_cold()

    def complete(self) -> None:
        """Get the rest, without holding up frames."""
        if self._incomplete:
            log.info("Compiling the kernels of NR links and of several streams. Only such cells wait for it.")
            compile_aside()
            warm_up()
            self._incomplete = False
        log.info("All kernels are loaded.")

    async def wait_for(self, policy: Policy, *, patient: bool) -> None:
        """Return once a cell with this policy would compile nothing.

        Raises:
            UnavailableError: It still would, at once unless `patient`.
        """
        if not (self._incomplete and needs_later_kernels(policy)):
            return
        due = time.monotonic() + patient * self._longest_wait_s
        while self._incomplete:
            if time.monotonic() >= due:
                raise UnavailableError(
                    "the service is still compiling the kernels of NR links and of max_streams above 1"
                )
            await asyncio.sleep(_POLL_S)
