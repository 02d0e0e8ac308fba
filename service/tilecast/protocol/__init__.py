"""The wire: bodies that are not already in `tilecast.model`, their encodings, and the video's bytes."""
