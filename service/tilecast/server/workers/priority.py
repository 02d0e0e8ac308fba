"""Making other work give way to a frame, which is due in milliseconds."""

import ctypes
import os
import platform
import struct
import sys

_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}
"""Linux's number for that call, which neither Python nor older C libraries offer."""
_KEEP_POLICY = 0x08
_SLICE_NS = 20_000_000


def give_way(niceness: int) -> None:
    """Add to this thread's niceness, and let whatever wakes on its core take over at once.

    However nice it is, a thread first finishes its time slice, which is a good part of a radio frame. From
    Linux 6.12, one that asks for a longer slice is interrupted instead. Earlier kernels ignore the request.
    """
    niceness = os.nice(niceness)
    if sys.platform == "linux" and (number := _SCHED_SETATTR.get(platform.machine())):
        attributes = struct.pack("IIQiIQQQ", 48, 0, _KEEP_POLICY, niceness, 0, _SLICE_NS, 0, 0)
        ctypes.CDLL(None).syscall(number, 0, attributes, 0)
