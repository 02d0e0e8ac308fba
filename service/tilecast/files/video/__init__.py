"""Reading a tiled video's true sizes: from a DASH manifest with SRD, a published table or a CSV file.

A path goes in, and a `Content` comes out. Start with `formats.read_video`, which picks the reader: `dash`,
`published` or `table`. `core` holds the checks that they all make.
"""

from tilecast.files.video.formats import read_video

__all__ = ["read_video"]
