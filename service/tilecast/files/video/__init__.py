"""Reading a tiled video's true sizes: from a DASH manifest with SRD, a published table or a CSV file."""

from tilecast.files.video.formats import read_video

__all__ = ["read_video"]
