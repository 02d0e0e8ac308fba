"""What each adaptation set is, by its SRD: a tile of the grid, a base track or the coarse sphere."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from tilecast.errors import InvalidInputError
from tilecast.files.video.core import Source
from tilecast.files.video.dash.manifest import AdaptationSet, Representation
from tilecast.model.arrays import Ints

_Size = tuple[int, int]


class Tiling(NamedTuple):
    column_widths: tuple[int, ...]
    row_heights: tuple[int, ...]
    tiles: list[AdaptationSet]
    """Row by row."""
    bases: list[Representation]
    spheres: list[Representation]


class _Region(NamedTuple):
    set: AdaptationSet
    source_id: int
    x: int
    y: int
    width: int
    height: int
    total: _Size | None


def arrange(source: Source, sets: list[AdaptationSet]) -> Tiling:
    regions = [_region(each, each.srd) for each in sets if each.srd is not None]
    drawn = [region for region in regions if region.width]
    if not drawn:
        raise InvalidInputError(
            "no video adaptation set is placed by an SRD (urn:mpeg:dash:srd:2014), so there are no tiles; "
            "cut the video with `tilecast-sim pack`"
        )
    parts = [
        region for region in drawn if (region.width, region.height) != region.total or region.x or region.y
    ]
    picture = _picture(parts or drawn, regions)
    tiles = [region for region in parts if region[2:6] != (0, 0, *picture)] or drawn
    tiles.sort(key=lambda region: (region.y, region.x))
    widths, heights = _grid(tiles, picture)
    if len({len(tile.set.representations) for tile in tiles}) > 1:
        few, many = (pick(tiles, key=lambda tile: len(tile.set.representations)).set for pick in (min, max))
        raise InvalidInputError(
            f"expected every tile at every quality, but {few.name} has {len(few.representations)} "
            f"representations and {many.name} has {len(many.representations)}"
        )
    tile_sets = [tile.set for tile in tiles]
    bases = _bases(sets, tile_sets, [region.set for region in regions if not region.width])
    taken = {*bases, *(each for tile in tile_sets for each in tile.representations)}
    spheres = [each for region in drawn for each in region.set.representations if each not in taken]
    if unplaced := [
        each.name for each in sets if each.srd is None and taken.isdisjoint(each.representations)
    ]:
        source.warn(f"video with no SRD is left out: {', '.join(unplaced):.200}")
    spheres = [each for each in spheres if not each.depends_on]
    return Tiling(_in_pixels(widths, tiles, 0), _in_pixels(heights, tiles, 1), tile_sets, bases, spheres)


def _region(adaptation_set: AdaptationSet, srd: str) -> _Region:
    parts = [part.strip() for part in srd.split(",")]
    if len(parts) in (5, 7, 8) and all(re.fullmatch(r"[0-9]{1,9}", part) for part in parts):
        source_id, x, y, width, height, *rest = map(int, parts)
        if bool(width) == bool(height):
            total = (rest[0], rest[1]) if any(rest[:2]) else None
            return _Region(adaptation_set, source_id, x, y, width, height, total)
    raise InvalidInputError(
        f"{adaptation_set.name}: expected an SRD of whole numbers, source,x,y,width,height[,total width,"
        f"total height], got {srd!r:.80}"
    )


def _picture(tiles: list[_Region], regions: list[_Region]) -> _Size:
    """Its size: as the tiles state it, or another set of their source, or else as far as they reach."""
    if len(sources := {tile.source_id for tile in tiles}) > 1:
        raise InvalidInputError(
            f"its tiles belong to {len(sources)} SRD sources, as a cubemap's faces or several cameras do; "
            "expected one equirectangular picture"
        )
    totals = {tile.total for tile in tiles if tile.total} or {
        region.total for region in regions if region.total and region.source_id in sources
    }
    if len(totals) > 1:
        listed = " and ".join(f"{width} × {height}" for width, height in sorted(totals)[:2])
        raise InvalidInputError(f"expected one grid, but its SRDs give the picture as both {listed}")
    reach = max(tile.x + tile.width for tile in tiles), max(tile.y + tile.height for tile in tiles)
    return next(iter(totals), reach)


def _grid(tiles: list[_Region], picture: _Size) -> tuple[list[int], list[int]]:
    """The columns' widths and the rows' heights, if the tiles fill the picture as a grid."""
    starts = np.array([(tile.x, tile.y) for tile in tiles])
    ends = starts + np.array([(tile.width, tile.height) for tile in tiles])
    for n, tile in enumerate(tiles):
        if (ends[n] > picture).any():
            raise InvalidInputError(
                f"{_spell(tile)} reaches outside the picture of {picture[0]} × {picture[1]}"
            )
        overlaps = ((starts[:n] < ends[n]) & (starts[n] < ends[:n])).all(axis=1)
        if overlaps.any():
            raise InvalidInputError(f"tiles overlap: {_spell(tiles[overlaps.argmax()])} and {_spell(tile)}")
    xs, ys = (
        sorted({0, picture[axis], *starts[:, axis].tolist(), *ends[:, axis].tolist()}) for axis in (0, 1)
    )
    if sum(tile.width * tile.height for tile in tiles) < picture[0] * picture[1]:
        # The first gap, row by row, starts on a tile's edge.
        y = next(y for y in ys if _widths_across(y, starts, ends) < picture[0])
        raise InvalidInputError(f"its tiles leave a gap in the picture, first in the row at y = {y}")
    if (len(xs) - 1) * (len(ys) - 1) != len(tiles):
        wide = next(
            t
            for t in tiles
            if t.x + t.width > xs[xs.index(t.x) + 1] or t.y + t.height > ys[ys.index(t.y) + 1]
        )
        raise InvalidInputError(f"expected a grid, but {_spell(wide)} spans several columns or rows")
    return np.diff(xs).tolist(), np.diff(ys).tolist()


def _widths_across(y: int, starts: Ints, ends: Ints) -> int:
    return int((ends - starts)[(starts[:, 1] <= y) & (y < ends[:, 1]), 0].sum())


def _spell(region: _Region) -> str:
    return f"{region.set.name} ({region.width} × {region.height} at {region.x}, {region.y})"


def _in_pixels(lengths: list[int], tiles: list[_Region], axis: int) -> tuple[int, ...]:
    """Scale an SRD in tile units, if every tile's largest picture gives the same whole number of pixels."""
    scales = {
        max(each.pixels[axis] for each in tile.set.representations) / (tile.width, tile.height)[axis]
        for tile in tiles
    }
    scale = scales.pop()
    return tuple(
        length * (int(scale) if scale.is_integer() and scale and not scales else 1) for length in lengths
    )


def _bases(
    sets: list[AdaptationSet], tiles: list[AdaptationSet], empty: list[AdaptationSet]
) -> list[Representation]:
    """What the tiles depend on, directly or not, and the sets of no size that no tile names."""
    everyone = [each for adaptation_set in sets for each in adaptation_set.representations]
    by_id, uses = {each.id: each for each in everyone}, Counter(each.id for each in everyone)
    tiled = [each for tile in tiles for each in tile.representations]
    named = {name for each in tiled for name in each.depends_on}
    unnamed = [group for group in empty if named.isdisjoint(each.id for each in group.representations)]
    bases = dict.fromkeys(each for group in unnamed for each in group.representations)
    waiting, in_tiles = [*tiled, *bases], set(tiled)
    for dependent in waiting:
        for name in dependent.depends_on:
            depends = f"representation {dependent.id!r:.40} depends on {name!r:.40}"
            if uses[name] != 1:
                raise InvalidInputError(f"{depends}, which is the id of {uses[name]} representations")
            if by_id[name] in in_tiles:
                raise InvalidInputError(f"{depends}, a tile; layered tiles and extractor tracks are not read")
            if by_id[name] not in bases:
                bases[by_id[name]] = None
                waiting.append(by_id[name])
    return list(bases)
