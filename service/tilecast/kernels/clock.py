"""The time, as kernels see it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload


def now() -> float:
    """Seconds on the monotonic clock, in Python and in kernels alike."""
    return time.clock_gettime(time.CLOCK_MONOTONIC)


def _emit_now(context: Any, builder: Any, *_: Any) -> Any:
    whole, double = ir.IntType(64), ir.DoubleType()
    timespec = cgutils.alloca_once(builder, whole, size=2)
    kind = ir.FunctionType(cgutils.int32_t, [cgutils.int32_t, timespec.type])
    function = cgutils.get_or_insert_function(builder.module, kind, "clock_gettime")
    builder.call(function, [cgutils.int32_t(time.CLOCK_MONOTONIC), timespec])
    seconds, nanoseconds = (
        builder.sitofp(builder.load(builder.gep(timespec, [whole(i)])), double) for i in (0, 1)
    )
    return builder.fadd(seconds, builder.fmul(nanoseconds, double(1e-9)))


_now = intrinsic(lambda _: (types.float64(), _emit_now))
overload(now)(lambda: lambda: _now())


class Deadline:
    """When a stage must stop, and whether any has had to."""

    def __init__(self, at: float = float("inf")) -> None:
        self.at = at
        self.cut_short = False

    def after(self, fraction: float) -> float:
        """The time by which that fraction of what is left has passed."""
        started = now()
        return started + fraction * (self.at - started)

    @contextmanager
    def until(self, earlier: float) -> Iterator[None]:
        """Bring the deadline forward for one stage."""
        final, self.at = self.at, earlier
        try:
            yield
        finally:
            self.at = final

    def note(self, finished: bool) -> None:
        self.cut_short |= not finished

    def allows_more(self) -> bool:
        """Whether to start an optional stage."""
        in_time = now() < self.at
        self.note(in_time)
        return in_time
