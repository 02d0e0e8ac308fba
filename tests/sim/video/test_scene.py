from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tilecast.errors import InvalidInputError
from tilecast.files.video import read_video
from tilecast_sim.video import scene
from tilecast_sim.video.landscape import landscape

pytestmark = pytest.mark.slow


def test_the_scene_moves_repeats_exactly_and_closes_at_the_seam_and_the_zenith():
    first, second = (np.stack(list(landscape(384, 192, 3))).astype(int) for _ in range(2))
    assert (first == second).all()
    assert (first[0] != first[1]).any(axis=-1).mean() > 0.02
    steps = np.abs(first[0] - np.roll(first[0], 1, axis=1)).mean(axis=(0, 2))
    assert steps[0] < 2 * np.median(steps)
    assert np.ptp(first[0, 0], axis=0).max() <= 1


def test_callers_at_once_get_one_packed_scene_and_later_ones_reuse_it(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    for name, value in {"_WIDTH_PX": 384, "_HEIGHT_PX": 192, "_FPS": 4, "_SECONDS": 1}.items():
        monkeypatch.setattr(scene, name, value)
    told = []
    with ThreadPoolExecutor(2) as pool:
        (manifest,) = set(pool.map(lambda _: scene.packed_scene(told.append), range(2)))
    assert "Preparing" in told[0]
    assert list((tmp_path / "tilecast").iterdir()) == [manifest.parent]
    sizes = read_video(manifest).tile_bytes[0, :, -1]
    assert sizes.max() > 3 * sizes.min()
    monkeypatch.delattr(scene, "_pack")
    assert scene.packed_scene(tell=pytest.fail) == manifest


def test_a_cache_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    with pytest.raises(InvalidInputError, match="XDG_CACHE_HOME: cannot keep the scene"):
        scene.packed_scene()
