"""Reading head traces, CSI and tiled videos as people save them, and writing results.

A path goes in, and arrays or the data of `tilecast.model` come out; an error names the file and its fault.
Start with `traces.read_traces`, `csi.read_csi` or `video.read_video`. `summaries` and `plots` show
what was read, and `results.Results` writes a run.
"""
