"""Least-power multicast scheduling of tiled 360° video on MIMO-OFDMA.

`tilecast.model` holds the data and `tilecast.engine` plans and schedules it without a server.
"""

import sys

from tilecast.moved import Forwarder

__version__ = "0.3.0"

sys.meta_path.insert(0, Forwarder())
