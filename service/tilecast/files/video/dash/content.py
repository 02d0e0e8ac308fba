"""A manifest's sizes: from its segment files, or failing those from the bandwidths it claims."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.files.video.core import MAX_BYTES, Source, rising_order
from tilecast.files.video.dash.folder import File, Folder
from tilecast.files.video.dash.manifest import Representation, video_sets
from tilecast.files.video.dash.tiling import Tiling, arrange
from tilecast.model.arrays import Ints
from tilecast.model.content import BackgroundFile, Content, Media, Track

_MISORDERED = 2
"""A tile this many times larger than at the next quality suggests that its set is listed in another order."""
_BLANK = 20
"""A lowest quality this many times smaller than the next may have no picture."""
_SHORT = 0.9
"""A last segment under this fraction of the others is worth a warning."""
_Sizes = tuple[Ints, Ints, Media | None]
"""The tiles' bytes, the background's, and the files."""


@dataclass(frozen=True)
class _Stored:
    """What there is of a representation."""

    files: list[File]
    """Its leading segments."""
    missing: str | None
    """The first segment that is promised and not there."""
    init: File | None

    def sizes(self, segments: int) -> list[int]:
        return [file.size_bytes for file in self.files[:segments]]


def read_dash(source: Source, text: str) -> Content:
    try:
        tiling = arrange(source, video_sets(text))
        source.choose_grid([(len(tiling.column_widths), len(tiling.row_heights))])
        segment_s = source.choose_segment_s([_segment_s(tiling)])
        tile_bytes, background, media = _sizes(source, tiling, segment_s)
    except InvalidInputError as error:
        raise source.fault(error.detail) from None
    _warn_of_blanks(source, tiling, tile_bytes)
    _warn_if_misordered(source, tiling, tile_bytes)
    if media:
        _warn_if_cut_short(source, tiling, len(tile_bytes))
    name = "DASH manifest" if media else "DASH manifest, by bandwidth"
    widths, heights = tiling.column_widths, tiling.row_heights
    return Content(source.path, name, widths, heights, segment_s, tile_bytes, background, media)


def _needed(tiling: Tiling) -> list[Representation]:
    return [*tiling.bases, *(each for tile in tiling.tiles for each in tile.representations)]


def _segment_s(tiling: Tiling) -> float:
    segment_s = tiling.tiles[0].representations[0].segments.timeline.segment_s
    for each in (*_needed(tiling), *tiling.spheres):
        if not math.isclose(own_s := each.segments.timeline.segment_s, segment_s, rel_tol=1e-3):
            raise InvalidInputError(
                f"expected segments of one duration, but tile 0 has {segment_s:.4g} s and representation "
                f"{each.id!r:.40} has {own_s:.4g} s"
            )
    return segment_s


def _sizes(source: Source, tiling: Tiling, segment_s: float) -> _Sizes:
    needed = _needed(tiling)
    promised = [each.segments.timeline.segments for each in needed]
    source.check_shape(max(promised), len(tiling.tiles), len(tiling.tiles[0].representations))
    stored = _find_files(Folder(source.path.parent), [*needed, *tiling.spheres])
    segments = min(len(stored[each].files) for each in needed)
    sphere = _smallest(tiling.spheres, stored, segments)
    shortest = min((stored[each] for each in (*needed, sphere) if each), key=lambda each: len(each.files))
    segments = len(shortest.files)
    if not segments:
        source.warn(
            f"{shortest.missing!r:.200} is missing or empty, so all sizes are taken from `bandwidth`, "
            "which can be 20 times off; put the segment files beside the manifest"
        )
        return _claimed(tiling, min(promised), segment_s)
    if segments < max(promised):
        cause = (
            f"{shortest.missing!r:.200} is missing or empty" if shortest.missing else "some tracks end early"
        )
        source.warn(f"using the first {segments} of its {max(promised)} segments, since {cause}")
    return _measured(tiling, sphere, stored, segments)


def _find_files(folder: Folder, representations: Iterable[Representation]) -> dict[Representation, _Stored]:
    """No segment may be named twice, so the work is bounded by the files that there are."""
    stored = {}
    seen: set[Path] = set()
    for each in representations:
        init_url = each.segments.init_url()
        init = folder.find(init_url) if init_url else None
        files, missing = [], None
        for url in each.segments.urls():
            if (file := folder.find(url)) is None:
                missing = url
                break
            if file.path in seen:
                raise InvalidInputError(f"expected a file for each segment, but {url!r:.200} stands for two")
            seen.add(file.path)
            files.append(file)
        if files and init_url and not init:
            raise InvalidInputError(f"the initialisation segment {init_url!r:.200} is missing or empty")
        stored[each] = _Stored(files, missing, init)
    return stored


def _smallest(
    spheres: list[Representation], stored: dict[Representation, _Stored], segments: int
) -> Representation | None:
    """Of those that last longest."""
    sizes = {each: stored[each].sizes(segments) for each in spheres}
    return min(spheres, key=lambda each: (-len(sizes[each]), sum(sizes[each])), default=None)


def _claimed(tiling: Tiling, segments: int, segment_s: float) -> _Sizes:
    def size_bytes(each: Representation) -> int:
        size = math.ceil(each.bandwidth_bps * segment_s / 8)
        if not 0 < size <= MAX_BYTES:
            raise InvalidInputError(f"representation {each.id!r:.40} has no usable bandwidth to fall back on")
        return size

    table = np.array(
        [[[size_bytes(each) for each in tile.representations] for tile in tiling.tiles]], np.int64
    )
    background = sum(map(size_bytes, tiling.bases)) + min(map(size_bytes, tiling.spheres), default=0)
    return (
        table[..., rising_order(table)].repeat(segments, axis=0),
        np.full(segments, background, np.int64),
        None,
    )


def _measured(
    tiling: Tiling, sphere: Representation | None, stored: dict[Representation, _Stored], segments: int
) -> _Sizes:
    def track(each: Representation) -> Track:
        files, init = stored[each].files[:segments], stored[each].init
        alone = not (each.depends_on or each.encrypted or each.codec.startswith("hvt"))
        return Track(each.codec, init.path if init else None, tuple(file.path for file in files), alone)

    sizes = [[stored[each].sizes(segments) for each in tile.representations] for tile in tiling.tiles]
    table = np.array(sizes, np.int64).transpose(2, 0, 1)
    order = rising_order(table)
    tracks = {
        (number, quality): track(tile.representations[place])
        for number, tile in enumerate(tiling.tiles)
        for quality, place in enumerate(order, 1)
    }
    background = _background(tiling, sphere, stored, segments)
    background_bytes = np.array([sum(file.size_bytes for file in files) for files in background], np.int64)
    return table[..., order], background_bytes, Media(tracks, track(sphere) if sphere else None, background)


def _background(
    tiling: Tiling, sphere: Representation | None, stored: dict[Representation, _Stored], segments: int
) -> tuple[tuple[BackgroundFile, ...], ...]:
    """Every segment has the init segments, so that a headset may join at any."""
    spheres = [sphere] if sphere else []
    distinct = dict.fromkeys(stored[each].init for each in (*_needed(tiling), *spheres))
    inits = [BackgroundFile("init", *file) for file in distinct if file]
    return tuple(
        (
            *inits,
            *(BackgroundFile("base", *stored[each].files[segment]) for each in tiling.bases),
            *(BackgroundFile("sphere", *stored[each].files[segment]) for each in spheres),
        )
        for segment in range(segments)
    )


def _warn_if_cut_short(source: Source, tiling: Tiling, segments: int) -> None:
    timeline = tiling.tiles[0].representations[0].segments.timeline
    if segments == timeline.segments and timeline.last_s < _SHORT * timeline.segment_s:
        source.warn(
            f"its last segment plays for {timeline.last_s:.3g} s but is sent as a whole GOP of "
            f"{timeline.segment_s:.4g} s, so that GOP's load is too light"
        )


def _warn_of_blanks(source: Source, tiling: Tiling, tile_bytes: Ints) -> None:
    if blanks := [name for tile in tiling.tiles for name in tile.blanks]:
        source.warn(
            f"representations named as blank, such as {blanks[0]!r:.40}, are no quality and are left out"
        )
    lowest, *higher = tile_bytes.sum(axis=(0, 1)).tolist()
    if higher and higher[0] > _BLANK * lowest:
        source.warn(
            f"quality 1 is {higher[0] / lowest:.0f} times smaller than quality 2; if its pictures are blank, "
            "remove its representations from the manifest"
        )


def _warn_if_misordered(source: Source, tiling: Tiling, tile_bytes: Ints) -> None:
    totals = tile_bytes.sum(axis=0)
    falls = (np.maximum.accumulate(totals, axis=1) > _MISORDERED * totals).any(axis=1)
    if falls.any():
        source.warn(
            f"{tiling.tiles[falls.argmax()].name} is far smaller at a higher quality than at a lower; every "
            "tile must list its representations in the same order, or give qualityRanking"
        )
