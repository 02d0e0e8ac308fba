"""Least-power multicast scheduling of tiled 360° video on MIMO-OFDMA.

`tilecast.model` holds the data and `tilecast.engine` plans and schedules it without a server.
"""

__version__ = "0.2.0"
