"""The wire: bodies that are not already in `tilecast.model`, and their encodings.

`codec` turns models into JSON or MessagePack and bytes into plain data, which `structure` limits and `bodies`
validates; start there. `dialects` and `axes` read bodies as MATLAB, Octave and PowerShell write them.
"""
