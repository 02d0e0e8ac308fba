"""A FAPI matrix, packed by hand as the interface lays it out."""

import struct

import numpy as np
import pytest

from tilecast.errors import InvalidInputError
from tilecast_client import from_fapi_srs

PORTS, ANTENNAS, GROUPS = 2, 3, 5
SHAPE = {"user": "a", "time_s": 0.4, "ports": PORTS, "antennas": ANTENNAS, "prg_size": 4}


def entry(port, antenna, group):
    return complex(50 * port + 10 * antenna + group, -group - 1)


def packed(code):
    values = (entry(p, a, g) for p in range(PORTS) for a in range(ANTENNAS) for g in range(GROUPS))
    return b"".join(struct.pack(code, int(value.real), int(value.imag)) for value in values)


@pytest.mark.parametrize(("representation", "code"), [(0, "<bb"), (1, "<hh")])
def test_each_entry_lands_at_its_sample_port_and_antenna(representation, code):
    sounding = from_fapi_srs(packed(code), iq_representation=representation, scale=0.5, **SHAPE)
    assert (sounding.csi.shape, sounding.resource_blocks_per_sample) == ((GROUPS, PORTS, ANTENNAS), 4)
    for (group, port, antenna), value in np.ndenumerate(sounding.csi):
        assert value == 0.5 * entry(port, antenna, group)


def test_without_a_scale_the_channel_has_unit_gain_beside_its_noise():
    sounding = from_fapi_srs(np.frombuffer(packed("<hh"), "<i2"), snr_db=10, **SHAPE)
    assert np.mean(abs(sounding.csi) ** 2) == pytest.approx(1.1)
    assert sounding.noise_variance == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("matrix", "fault"),
    [
        (packed("<hh")[:-2], "24 bytes for each precoding group, got 118"),
        (np.ones(60), "signed integers, got float64"),
        (np.ones((ANTENNAS, PORTS, GROUPS, 2), np.int16), r"expected shape \[2, 3,"),
    ],
)
def test_a_matrix_of_another_layout_is_refused(matrix, fault):
    with pytest.raises(InvalidInputError, match=fault):
        from_fapi_srs(matrix, **SHAPE)
