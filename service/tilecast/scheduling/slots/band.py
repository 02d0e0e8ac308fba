"""A frame's CSI with a lane for each precoding group."""

import numpy as np

from tilecast.kernels.jit import kernel
from tilecast.kernels.simd import WIDTH, Singles, empty_lanes
from tilecast.model.arrays import Floats1D, Floats3D


@kernel
def lay_out(channel: Floats3D, scale: Floats1D, group_size: int) -> Singles:
    """`radio.knowledge.in_lanes`, several times faster."""
    count, users, length = channel.shape
    band: Singles = empty_lanes((users, -(-count // (group_size * WIDTH)), group_size, 1, length))
    for chunk in range(band.shape[1]):
        for k in range(users):
            for j in range(group_size):
                into = band[k, chunk, j, 0]
                for lane in range(WIDTH):
                    n = (chunk * WIDTH + lane) * group_size + j
                    row, factor = channel[min(n, count - 1), k], scale[k] if n < count else 0.0
                    for m in range(length):
                        into[m, lane] = np.float32(row[m] * factor)
    return band
