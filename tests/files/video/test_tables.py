import json

import numpy as np
import pytest

from tilecast.errors import InvalidInputError
from tilecast.files.video import read_video

SIZES = np.random.default_rng(1).integers(100, 200, (11, 6, 2)) + np.array([0, 40])
"""Segment, tile on a grid of 3 × 2, quality."""
FLAGS = {"grid": (3, 2), "segment_s": 2}


def save(folder, content, name="sizes", encoding="utf-8"):
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content), encoding)
    return folder / name


def sabre(order):
    return {"segment_duration_ms": 2000, "tiles": 6, "segment_sizes_bits": (8 * SIZES[:, order]).tolist()}


def mansy():
    chunks = {str(n): {"size": SIZES[n].T.tolist()} for n in sorted(range(11), key=str)}
    return {"Chunk_Count": 11, "Chunk_Time": 2, "Chunks": chunks}


def raca():
    def track(sizes, first=1):
        return dict(sorted((str(n), int(size)) for n, size in enumerate(sizes, first)))

    rates = {
        rate: {str(tile + 2): track(SIZES[:, tile, quality]) for tile in reversed(range(6))}
        for rate, quality in (("1000", 1), ("900", 0))
    }
    rates["1000"]["1"] = track([500, *range(1, 12)], first=0)
    return {"3x2": {"2000": rates, "500": {}}, "2x2": {}}


def lines(header="segment,tile,quality,bytes", cells=lambda s, t, q, size: (s, t, q + 1, size), mark=","):
    rows = [mark.join(map(str, cells(*key, size))) for key, size in np.ndenumerate(SIZES)]
    return "\n".join([header, *reversed(rows)]) + "\n"


@pytest.mark.parametrize(
    ("first", "second", "order"),
    [
        ((0, 0), (0, 1), [0, 3, 1, 4, 2, 5]),
        ((0, 0), (1, 0), [0, 1, 2, 3, 4, 5]),
        ((2, 0), (2, 1), [2, 5, 1, 4, 0, 3]),
        ((0, 1), (1, 1), [3, 4, 5, 0, 1, 2]),
    ],
)
def test_sabre360_tiles_are_numbered_as_its_headset_config_says(tmp_path, caplog, first, second, order):
    tiles = {f"tile_{n}": {"x": x, "y": y} for n, (x, y) in enumerate([first, second])}
    config = save(tmp_path, {"tiles_x": 3, "tiles_y": 2, **tiles}, "headset_config.json")
    path = save(tmp_path, sabre(order))
    content = read_video(path)
    assert np.array_equal(content.tile_bytes, SIZES)
    assert (content.column_widths, content.row_heights, content.segment_s) == ((1, 1, 1), (1, 1), 2)
    assert not caplog.text
    with pytest.raises(InvalidInputError, match="--grid is 2x3, but the file has 3x2"):
        read_video(path, grid=(2, 3))
    with pytest.raises(InvalidInputError, match="headset config"):
        read_video(config)


def test_sabre360_without_its_config_is_read_by_column_with_a_warning(tmp_path, caplog):
    assert np.array_equal(read_video(save(tmp_path, sabre([0, 3, 1, 4, 2, 5])), **FLAGS).tile_bytes, SIZES)
    assert "down each column" in caplog.text


def test_raca_keys_are_sorted_as_numbers_and_its_first_track_is_the_background(tmp_path, caplog):
    content = read_video(save(tmp_path, raca()), **FLAGS)
    assert np.array_equal(content.tile_bytes, SIZES)
    assert content.background_bytes.tolist() == list(range(501, 512))
    assert not caplog.text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_mansy_has_qualities_before_tiles(tmp_path, encoding):
    content = read_video(save(tmp_path, mansy(), encoding=encoding), grid=(3, 2))
    assert np.array_equal(content.tile_bytes, SIZES)
    assert (content.segment_s, content.background_bytes.tolist()) == (2, [0] * 11)


def test_numbers_in_quotes_are_read(tmp_path):
    table = json.loads(json.dumps(mansy()), parse_int=str)
    assert np.array_equal(read_video(save(tmp_path, table), **FLAGS).tile_bytes, SIZES)


@pytest.mark.parametrize(
    "text",
    [
        lines(),
        lines(
            "My clip\n\nSize (bits);Quality;Tile;GOP", lambda s, t, q, b: (8 * b - 7, q, t + 1, s + 1), ";"
        ),
        lines("segment,row,col,quality,bytes,note", lambda s, t, q, b: (s, t // 3, t % 3, "ab"[q], b, "x")),
        lines(cells=lambda s, t, q, b: (s, t, (37, 22)[q], f"{b}.0")),
        lines("# Exported\nsegment,tile,quality,bytes\n-,-,-,[B]"),
        lines() + "Total,330,198,22000\n",
        lines("clip,segment,tile,quality,bytes", lambda *cells: ("Sum", *cells)),
        lines(cells=lambda s, t, q, b: (s, t, ("réduit", "RE\u0301DUIT", "ｆull", "Full")[2 * q + t % 2], b)),
        lines(cells=lambda s, t, q, b: (s, t, "mM"[q], b)),
    ],
    ids=["plain", "bits", "rows", "quantisers", "units", "totals", "clip named sum", "spellings", "cases"],
)
def test_csv_columns_are_found_by_name(tmp_path, text):
    content = read_video(save(tmp_path, text), **FLAGS)
    assert np.array_equal(content.tile_bytes, SIZES)
    assert (len(content.column_widths), len(content.row_heights), content.segment_s) == (3, 2, 2)


@pytest.mark.parametrize(
    ("table", "flags", "question"),
    [
        (raca(), {}, "--grid: 2x2, 3x2"),
        (raca(), {"grid": (3, 2)}, "--segment-s: 0.5, 2"),
        (raca(), {"grid": (2, 3)}, "--grid is 2x3, but the file has 2x2, 3x2"),
        (mansy(), {}, "6 tiles.*--grid.*1x6, 2x3, 3x2, 6x1"),
        (mansy(), {"grid": (8, 8)}, "6 tiles, but --grid is 8x8"),
        (mansy(), {"grid": (-3, -2)}, "--grid: expected at least one"),
        (mansy(), {"segment_s": 1}, "--segment-s is 1"),
        (sabre(range(6)), {}, "--grid"),
        (lines(), {"segment_s": 1}, "--grid"),
        (lines(), {"grid": (3, 2)}, "--segment-s"),
        (lines(), {"grid": (3, 2), "segment_s": float("nan")}, "--segment-s"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_an_unsettled_or_contradicted_choice_is_asked_about(tmp_path, table, flags, question):
    with pytest.raises(InvalidInputError, match=question):
        read_video(save(tmp_path, table), **flags)


HEADER = "segment,tile,quality,bytes\n"


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (HEADER + "0,0,1,5\n0,0,1,6", "line 3: segment 0, tile 0, quality 1 is already on line 2"),
        (HEADER + "0,0,1,5\n0,1,2,6", "no line for segment 0, tile 0, quality 2"),
        (HEADER + "0,0,1,5\n99999999999,0,1,6", "no line for segment 1"),
        (HEADER + "0,2,1,5", "count from 0 or 1"),
        (HEADER + "0,0,1,-5", "line 2: expected a whole number"),
        (HEADER + "0,0,1,24.000", "thousands separator"),
        (HEADER + "0,0,1,24,762", "expected 4 values"),
        (HEADER + "0,0,1", "bytes is missing"),
        (HEADER, "below the header"),
        (lines().replace("10,5,2,", "10,5,20,"), "line 2 has quality 20, which most tiles lack"),
        (f"```csv\n{lines()}```\n", "Markdown code fence"),
        (f"```json\n{json.dumps(mansy())}\n```", "Markdown code fence"),
        (f"// Exported\n\n/* by\nhand */ {json.dumps(mansy())}", "starts with a comment"),
        ("segment,tile,quality,size\n0,0,1,5", "no column bytes or bits"),
        ("0,0,1,5", "header names segment"),
        (" \n", "empty"),
        ("\0\0\0\x18ftypisom", "tilecast-sim pack"),
        ("<html/>", "<MPD>"),
        ("[1]", "Sabre360"),
        ("[" * 10**5, "JSON"),
        ('{"Chunks": {"0": 1, "0": 2}}', "'0' comes twice"),
        ({"Chunks": {"0": {"size": [[1]]}, "2": {"size": [[1]]}}}, r"Chunks\[1\] is missing"),
        ({"Chunks": [{"size": [[1, 2], [3]]}]}, r"2 sizes at Chunks\[0\]\[size\]\[1\]"),
        ({"Chunks": [{"size": [[1, None]]}]}, r"\[0\]\[1\], got None"),
        ({"Chunks": [{"size": [[1.5]]}]}, "whole number"),
        ({"Chunks": [{"size": [[0] * 6]}]}, "every size is 0"),
        (mansy() | {"Chunk_Count": 12}, "Chunk_Count is 12"),
        ({"3x2": {"2000": {"1": {"2": {"1": 5}}}}}, "tracks 2 to 7"),
    ],
    ids=lambda value: str(value)[:20].replace("\0", ""),
)
def test_a_bad_table_is_refused_with_the_place_and_the_cause(tmp_path, table, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read_video(save(tmp_path, table), **FLAGS)
