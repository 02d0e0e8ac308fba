"""From a beam's weights on its receivers' channels to its weights on the antennas."""

import math

import numpy as np

from tilecast.kernels.jit import kernel
from tilecast.kernels.simd import WIDTH
from tilecast.model.arrays import Complexes, Complexes3D, Floats, Ints1D
from tilecast.scheduling.beams.lanes import IM, RE
from tilecast.scheduling.beams.search import Beams
from tilecast.scheduling.layout import Groups


@kernel
def steer(
    channel: Complexes3D, beams: Beams, groups: Groups, group: Ints1D, subcarrier: Ints1D
) -> tuple[Complexes, Floats]:
    """The unit-norm beamformers of (group, subcarrier) rows in single precision, and their exact costs."""
    antennas = channel.shape[2]
    vectors = np.empty((len(group), antennas), np.complex64)
    costs = np.empty(len(group))
    beam = np.empty(antennas, np.complex128)
    for row in range(len(group)):
        n, slots = subcarrier[row], range(groups.start[group[row]], groups.start[group[row] + 1])
        weights = beams.weight[n // WIDTH]
        for m in range(antennas):
            beam[m] = 0.0
        for slot in slots:
            k = groups.members[slot]
            weight = (
                complex(weights[slot, RE, n % WIDTH], weights[slot, IM, n % WIDTH]) * beams.inverse_norm[k, n]
            )
            for m in range(antennas):
                beam[m] += weight * channel[n, k, m].conjugate()
        energy = 0.0
        for m in range(antennas):
            energy += beam[m].real ** 2 + beam[m].imag ** 2
        for m in range(antennas):
            vectors[row, m] = beam[m] * (1.0 / math.sqrt(energy))
        costs[row] = 0.0
        for slot in slots:
            heard = 0j
            for m in range(antennas):
                heard += channel[n, groups.members[slot], m] * vectors[row, m]
            spare = math.sqrt(heard.real**2 + heard.imag**2) - beams.margin[groups.members[slot]]
            costs[row] = max(costs[row], 1.0 / max(spare, 0.0) ** 2)
    return vectors, costs
