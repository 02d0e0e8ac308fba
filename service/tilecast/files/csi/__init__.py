"""Reading CSI from NumPy, MATLAB, Octave, HDF5 and text files. Nothing is unpickled.

`containers` turns any of them into one kind of tree, `variables` stacks its cells and picks an array, and
`axes` puts that in order. What has two meanings is asked about. Start with `reading.open_csi`.
"""

from tilecast.files.csi.reading import CsiFiles, open_csi, read_csi

__all__ = ["CsiFiles", "open_csi", "read_csi"]
