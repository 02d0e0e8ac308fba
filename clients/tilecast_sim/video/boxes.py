"""The outermost boxes of an MP4 file (ISO/IEC 14496-12)."""

import struct


def box_starts(data: bytes) -> dict[bytes, int]:
    """Where the first box of each type starts; empty unless the boxes fill `data` exactly."""
    starts: dict[bytes, int] = {}
    at = 0
    while at + 8 <= len(data):
        size, kind = struct.unpack_from(">I4s", data, at)
        if size == 1:
            size = int.from_bytes(data[at + 8 : at + 16])
        elif size == 0:
            size = len(data) - at
        if size < 8:
            return {}
        starts.setdefault(kind, at)
        at += size
    return starts if at == len(data) else {}
