"""The JSON tables of Sabre360, of Raca et al. (MMSys 2023) and of MANSY."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tilecast.files.text import read_text
from tilecast.files.video.core import Grid, Source, even_content, whole_bytes
from tilecast.files.video.document import Node, parse, stack
from tilecast.model.arrays import Ints
from tilecast.model.content import Content

_GRID = re.compile(r"([1-9][0-9]{0,3})x([1-9][0-9]{0,3})")


class _Numbering(NamedTuple):
    """How Sabre360 numbers tiles. The defaults are those of the headset config that it ships."""

    grid: Grid
    by_column: bool = True
    from_right: bool = False
    from_bottom: bool = False

    def numbers(self) -> Ints:
        """Its number for each of our tiles."""
        columns, rows = self.grid
        numbers = np.arange(columns * rows).reshape((rows, columns), order="F" if self.by_column else "C")
        return numbers[:: -1 if self.from_bottom else 1, :: -1 if self.from_right else 1].ravel()


def _sabre360(source: Source, table: Node) -> Content:
    """`segment_sizes_bits[segment][tile][quality]`, with the grid in a headset config."""
    segment_s = source.choose_segment_s([table["segment_duration_ms"].number() / 1000])
    bits = table["segment_sizes_bits"].sizes(3)
    source.check_shape(*bits.shape)
    _require_count(table, "tiles", bits.shape[1])
    numbering = _numbering(source, bits.shape[1])
    tile_bytes = whole_bytes(bits[:, numbering.numbers()])
    return even_content(source, "Sabre360 table", numbering.grid, segment_s, tile_bytes)


def _numbering(source: Source, tiles: int) -> _Numbering:
    beside = sorted(source.path.parent.glob("*headset*config*.json"))
    configs = {path.name: _headset_config(path) for path in beside if not path.name.startswith(".")}
    fitting = {each for each in configs.values() if each.grid[0] * each.grid[1] == tiles}
    if not fitting:
        grid = source.grid_of(tiles)
        source.warn(
            f"no headset_config.json for {tiles} tiles lies beside it, so they are taken to run down each "
            "column from the top left, as in Sabre360's own"
        )
        return _Numbering(grid)
    grid = source.choose_grid({each.grid for each in fitting})
    chosen, *others = (each for each in fitting if each.grid == grid)
    if others:
        raise source.fault(f"{', '.join(configs)} number the tiles differently; keep one beside it")
    return chosen


def _headset_config(path: Path) -> _Numbering:
    config = parse(Source(path), read_text(path))
    columns, rows = config["tiles_x"].whole(), config["tiles_y"].whole()
    if columns == rows == 1:
        return _Numbering((1, 1))
    x0, y0, x1, y1 = (config[tile][axis].whole() for tile in ("tile_0", "tile_1") for axis in "xy")
    if x0 not in (0, columns - 1) or y0 not in (0, rows - 1):
        raise config["tile_0"].fault("a corner of the grid")
    if abs(x1 - x0) + abs(y1 - y0) != 1 or x1 >= columns or y1 >= rows:
        raise config["tile_1"].fault("a neighbour of tile_0")
    return _Numbering((columns, rows), x0 == x1, x0 > 0, y0 > 0)


def _raca(source: Source, table: Node) -> Content:
    """`[grid][segment ms][bit rate][track][segment]`. Tiles start at track 2, and segments at 1."""
    columns, rows = grid = source.choose_grid(_raca_grids(table))
    by_duration = {ms / 1000: node for ms, node in table[f"{columns}x{rows}"].numbered().items()}
    segment_s = source.choose_segment_s(by_duration)
    rates = list(by_duration[segment_s].numbered().values())
    tile_bytes = stack(rates, [_raca_tiles(rate, columns * rows) for rate in rates]).transpose()
    source.check_shape(*tile_bytes.shape)
    background = _raca_background(rates, len(tile_bytes))
    return even_content(source, "Raca table", grid, segment_s, tile_bytes, background=background)


def _raca_grids(table: Node) -> list[Grid]:
    keys = table.value if isinstance(table.value, dict) else ()
    return [(int(match[1]), int(match[2])) for key in keys if (match := _GRID.fullmatch(key))]


def _raca_tiles(rate: Node, tiles: int) -> Ints:
    """Shape [tile, segment]."""
    tracks = rate.run(2)
    if len(tracks) != tiles:
        raise rate.source.fault(
            f"expected tracks 2 to {tiles + 1} at {rate.place}, got 2 to {len(tracks) + 1}"
        )
    return stack(tracks, [track.sizes(1, first=1) for track in tracks])


def _raca_background(rates: list[Node], segments: int) -> Ints | None:
    """Track 1 is the base, listed under one of the bit rates. Its segment 0 is the init segment."""
    base = next((rate["1"] for rate in rates if rate.has("1")), None)
    if base is None:
        return None
    sizes = base.sizes(1, first=1)
    if len(sizes) != segments:
        raise base.source.fault(f"expected {segments} segments at {base.place}, got {len(sizes)}")
    return sizes + (base["0"].whole() if base.has("0") else 0)


def _mansy(source: Source, table: Node) -> Content:
    """`Chunks[segment].size[quality][tile]`, with no grid."""
    segment_s = source.choose_segment_s([table["Chunk_Time"].number()] if table.has("Chunk_Time") else [])
    chunks = [chunk["size"] for chunk in table["Chunks"].run(0)]
    tile_bytes = stack(chunks, [chunk.sizes(2) for chunk in chunks]).transpose(0, 2, 1)
    source.check_shape(*tile_bytes.shape)
    _require_count(table, "Chunk_Count", len(chunks))
    return even_content(source, "MANSY table", source.grid_of(tile_bytes.shape[1]), segment_s, tile_bytes)


def _require_count(table: Node, key: str, found: int) -> None:
    if table.has(key) and table[key].whole() != found:
        raise table.source.fault(f"{key} is {table[key].whole()}, but there are sizes for {found}")


_TABLES: tuple[tuple[Callable[[Node], object], Callable[[Source, Node], Content]], ...] = (
    (lambda table: table.has("segment_sizes_bits"), _sabre360),
    (lambda table: table.has("Chunks"), _mansy),
    (_raca_grids, _raca),
)
"""What marks each, and its reader."""


def read_published(source: Source, text: str) -> Content:
    table = parse(source, text)
    for marks, read in _TABLES:
        if marks(table):
            return read(source, table)
    if table.has("tiles_x"):
        raise source.fault("this is Sabre360's headset config; give --video the table of sizes beside it")
    raise source.fault(
        "expected a table of Sabre360 (with segment_sizes_bits), MANSY (with Chunks) or Raca et al. "
        "(with grids such as 6x4 for keys)"
    )
