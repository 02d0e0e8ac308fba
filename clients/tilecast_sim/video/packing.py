"""Cutting an equirectangular video into independent tiles."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from itertools import chain, count, islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

import av
import numpy as np

from tilecast_sim.video.encoding import (
    Fragment,
    codec_name,
    encode_fragment,
    to_av_pictures,
    to_picture,
    write_reference,
)
from tilecast_sim.video.manifest import Representation, write_manifest
from tilecast_sim.video.picture import Box, Picture
from tilecast_sim.video.recipe import INSTANTS, MANIFEST, Recipe, Stereo, reference_name
from tilecast_sim.video.source import Source, open_source
from tilecast_sim.video.staging import staged

Progress = Callable[[float, int | None], None]
"""Takes the pictures done, and how many are expected if that is known."""

_SPHERE_SHRINK = 4
_SPHERE_MOST_WIDTH_PX = 640
_SPHERE_CRF = 32
_MOST_THREADS = 8


class Packed(NamedTuple):
    """What was written."""

    manifest: Path
    picture_count: int
    fps: Fraction
    segments: int
    quality_bytes: tuple[int, ...]
    """All tiles and segments of each quality, lowest first."""
    sphere_bytes: int


def pack_video(
    video: Path,
    folder: Path,
    recipe: Recipe | None = None,
    *,
    fps: float | None = None,
    seconds: float | None = None,
    stereo: Stereo | None = None,
    progress: Progress | None = None,
) -> Packed:
    """Write a file's tiles, coarse sphere, reference pictures and manifest to a new or empty folder."""
    with open_source(video, fps, seconds, stereo) as source:
        return pack_source(source, folder, recipe or Recipe(), progress)


def pack_source(source: Source, folder: Path, recipe: Recipe, progress: Progress | None = None) -> Packed:
    """As `pack_video`, for at least one picture from anywhere."""
    segment_pictures = max(1, round(recipe.segment_s * source.fps))
    with staged(folder) as stage:
        av_pictures = iter(source.pictures)
        first = next(av_pictures)
        av_pictures = chain([first], av_pictures)
        writer = _Writer(stage, Box(0, 0, first.width // 2 * 2, first.height // 2 * 2), recipe, source.fps)
        while True:
            with _spooled(islice(av_pictures, segment_pictures), writer.whole, stage) as pictures:
                if not pictures:
                    break
                for done in writer.add_segment(pictures):
                    if progress:
                        progress(done, source.picture_count)
        write_manifest(stage / MANIFEST, writer.sets, source.fps, segment_pictures, writer.picture_count)
    *qualities, sphere = writer.written_bytes
    return Packed(
        folder / MANIFEST, writer.picture_count, source.fps, writer.segments, tuple(qualities), sphere
    )


class _Writer:
    """Encodes one segment after another into a folder."""

    def __init__(self, folder: Path, whole: Box, recipe: Recipe, fps: Fraction) -> None:
        self.folder, self.whole, self.fps = folder, whole, fps
        self.sets = _representations(whole, recipe)
        self.picture_count = self.segments = 0
        self.written_bytes = [0] * (len(recipe.crfs) + 1)
        """Of each quality, and then of the sphere."""
        self._inits: dict[bytes, str] = {}

    def add_segment(self, pictures: Sequence[Picture]) -> Iterator[float]:
        """Write every file of the next segment, yielding the pictures done after each tile."""
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
        try:
            reference = pool.submit(self._write_reference, pictures)
            encoded = pool.map(partial(self._encode, pictures), self.sets)
            for done, representations, fragments in zip(count(1), self.sets, encoded):
                for quality, fragment in enumerate(fragments):
                    self._store(representations[quality], fragment)
                    self.written_bytes[quality if done < len(self.sets) else -1] += len(fragment.data)
                yield self.picture_count + len(pictures) * done / len(self.sets)
            reference.result()
        finally:
            pool.shutdown(cancel_futures=True)
        self.picture_count += len(pictures)
        self.segments += 1

    def _encode(self, pictures: Sequence[Picture], qualities: Sequence[Representation]) -> list[Fragment]:
        like = qualities[0]
        cut = (_resized(picture.crop(like.box), like.width, like.height) for picture in pictures)
        av_pictures = to_av_pictures(enumerate(cut, self.picture_count), self.fps)
        return [encode_fragment(av_pictures, self.fps, each.crf, self.segments) for each in qualities]

    def _store(self, representation: Representation, fragment: Fragment) -> None:
        if fragment.init not in self._inits:
            self._inits[fragment.init] = f"init-{len(self._inits) + 1}.mp4"
            (self.folder / self._inits[fragment.init]).write_bytes(fragment.init)
        assert representation.init in ("", self._inits[fragment.init]), "x264 changed its parameter sets"
        representation.init, representation.codec = self._inits[fragment.init], codec_name(fragment.init)
        representation.peak_bytes = max(representation.peak_bytes, len(fragment.data))
        (self.folder / representation.name).mkdir(exist_ok=True)
        (self.folder / representation.name / f"{self.segments + 1}.m4s").write_bytes(fragment.data)

    def _write_reference(self, pictures: Sequence[Picture]) -> None:
        numbers = sorted({int(fraction * len(pictures)) for fraction in INSTANTS})
        path = self.folder / reference_name(self.segments)
        path.parent.mkdir(exist_ok=True)
        write_reference(path, to_av_pictures(((n, pictures[n]) for n in numbers), self.fps), self.fps)


def _representations(whole: Box, recipe: Recipe) -> list[list[Representation]]:
    """The qualities of each tile, and last the sphere."""
    tiles = [
        [
            Representation(f"tile{tile}-q{quality}", box, box.width, box.height, crf)
            for quality, crf in enumerate(sorted(recipe.crfs, reverse=True), 1)
        ]
        for tile, box in enumerate(recipe.boxes(whole.width, whole.height))
    ]
    shrink = max(_SPHERE_SHRINK, whole.width / _SPHERE_MOST_WIDTH_PX)
    width, height = (2 * max(1, round(side / shrink / 2)) for side in (whole.width, whole.height))
    return [*tiles, [Representation("sphere", whole, width, height, _SPHERE_CRF)]]


def _resized(picture: Picture, width: int, height: int) -> Picture:
    if picture.luma.shape == (height, width):
        return picture
    return to_picture(av.VideoFrame.from_ndarray(picture.samples(), format="yuv420p"), width, height)


@contextmanager
def _spooled(av_pictures: Iterable[av.VideoFrame], whole: Box, folder: Path) -> Iterator[list[Picture]]:
    """Hold a segment's pictures in a mapped file, since a second of 4K is 350 MB."""
    with TemporaryFile(dir=folder) as file:
        for av_picture in av_pictures:
            file.write(to_picture(av_picture, whole.width, whole.height).samples().data)
        file.flush()
        if not file.tell():
            yield []
            return
        samples = np.asarray(np.memmap(file, np.uint8, "r")).reshape(-1, whole.height * 3 // 2, whole.width)
        yield [Picture.of(each) for each in samples]
