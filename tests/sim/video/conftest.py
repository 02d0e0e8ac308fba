import av
import numpy as np
import pytest

from tilecast.files.video import read_video
from tilecast_sim.video.packing import pack_video
from tilecast_sim.video.recipe import Recipe


def _write_clip(path, pictures, fps=10, codec="ffv1", pixels="bgr0", options=None):
    with av.open(str(path), "w") as container:
        track = container.add_stream(codec, fps, options)
        track.height, track.width = pictures[0].shape[:2]
        track.pix_fmt = pixels
        for picture in pictures:
            container.mux(track.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        container.mux(track.encode(None))
    return path


@pytest.fixture(scope="session")
def write_clip():
    return _write_clip


@pytest.fixture(scope="session")
def greys():
    """Fourteen pictures of grey blocks that slide and brighten, so each tile and picture is distinct."""
    blocks = np.random.default_rng(0).integers(20, 160, (25, 50), np.uint8).repeat(4, 0).repeat(4, 1)
    return [np.dstack([np.roll(blocks, 2 * number, 1) + 5 * number] * 3) for number in range(14)]


@pytest.fixture(scope="session")
def clip(tmp_path_factory, greys):
    return _write_clip(tmp_path_factory.mktemp("clip") / "clip.mkv", greys)


@pytest.fixture(scope="session")
def content(clip):
    """Uneven 6 × 3 tiles in two qualities; ten pictures, then four."""
    return read_video(pack_video(clip, clip.with_name("tiles"), Recipe(6, 3, 1, (10, 35))).manifest)
