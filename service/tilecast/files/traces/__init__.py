"""Reading head traces: tables, JSON records and the formats of public data sets.

Every file becomes a `table.Table`. `formats` knows the published ones by their marks, and supplies the
options that their authors state. One core then finds the `columns`, the `viewers`, the `clock` and the
`angles`, and asks for what neither the file nor the `options` settle. Start with `reading.open_traces`.
"""

from tilecast.files.traces.options import TraceOptions
from tilecast.files.traces.reading import TraceFile, open_traces, read_traces

__all__ = ["TraceFile", "TraceOptions", "open_traces", "read_traces"]
