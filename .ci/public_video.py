"""Check that every public manifest and size table gives its stated values: public_video.py FOLDER"""

import sys
from pathlib import Path

import numpy as np

from tilecast.files.video import read_video
from tilecast.model.content import Content

folder = Path(sys.argv[1])
folder = folder / "video" if (folder / "video").is_dir() else folder
checked = set()


def read(name: str, **options: object) -> Content:
    content = read_video(folder / name, **options)
    checked.add(content.path)
    print(f"{name}: {content.describe()}")
    return content


def expect(found: object, stated: object) -> None:
    assert np.array_equal(found, stated), f"expected {stated}, got {found}"


def percent_not_rising(content: Content) -> int:
    return round(100 * (np.diff(content.tile_bytes) <= 0).any(axis=2).mean())


koala = read("gpac-hevc-3x3-koala")
expect((*koala.tile_bytes.shape, koala.segment_s), (1, 9, 5, 1))
expect((koala.column_widths, koala.row_heights), ((1280, 1280, 1280), (704, 704, 752)))
expect(koala.tile_bytes[0][np.ix_([0, 4], [0, 4])], [[20_925, 105_462], [29_939, 139_049]])
expect([file.size_bytes for file in koala.media.background[0] if file.role == "base"], [1236])
expect(koala.background_bytes, [len(koala.media.background_data(0))])
for (tile, quality), track in koala.media.tiles.items():
    name = ("480", "1080", "720", "2k", "4k")[quality - 1]
    expect(track.segments[0].name, f"koala{name}_dash_track{tile + 2}_1.m4s")
    expect(koala.tile_bytes[0, tile, quality - 1], len(koala.media.tile_data(0, tile, quality)))

toucan = read("toucan-tos-3x3.mpd")
expect((len(toucan.column_widths), *toucan.tile_bytes.shape[1:], toucan.segment_s), (3, 9, 3, 1.042))
expect(toucan.tile_bytes[0, 0], np.ceil(np.array([1_460_068, 2_413_190, 4_785_828]) * 1.042 / 8))

sabre = read("sabre360-movie360.json")
checked.add(folder / "sabre360-headset_config.json")
expect((len(sabre.column_widths), *sabre.tile_bytes.shape, sabre.segment_s), (4, 293, 16, 5, 1))
expect(8 * sabre.tile_bytes[10, 9, [0, -1]], [341_152, 4_098_728])  # Its tile 6 is in column 1, row 2.

raca = read("raca-Closet_SetTour.json", grid=(6, 4), segment_s=1)
expect(raca.tile_bytes[29, 9], [35_703, 55_206, 82_335, 125_625])  # Segment 30, track 11.
expect(percent_not_rising(raca), 3)

mansy = read("mansy-video1.json", grid=(8, 8))
expect(mansy.tile_bytes[0, 0, [0, -1]], [24_762, 26_161])
expect(percent_not_rising(mansy), 43)

unread = {path for path in folder.rglob("*") if path.suffix in (".mpd", ".json", ".csv")} - checked
sys.exit(f"No stated values for {sorted(map(str, unread))}" if unread else 0)
