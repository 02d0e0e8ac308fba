import numpy as np
import pytest

from tilecast.errors import InvalidInputError
from tilecast.files.video import read_video

TEMPLATE = '<SegmentTemplate media="$RepresentationID$_$Number$.m4s" initialization="init.mp4" duration="1"/>'
PLACES = ["0,0,0,10,4,30,10", "0,10,0,20,4,30,10", "0,0,4,10,6,30,10", "0,10,4,20,6,30,10"]
NUMBERED = ["{id}_1.m4s", "{id}_2.m4s", "{id}_3.m4s"]
SHORT_ENDS = ['<S d="10" r="1"/><S d="4"/>', '<S d="10" r="-1"/>']
SIZES = np.random.default_rng(0).integers(100, 130, (3, 4, 2)) + np.array([0, 10])


def placed(srd, inside):
    descriptor = f'<SupplementalProperty schemeIdUri="urn:mpeg:dash:srd:2014" value="{srd}"/>'
    return f'<AdaptationSet mimeType="video/mp4" codecs="avc1.64001f">{descriptor}{inside}</AdaptationSet>'


def put(folder, name, size):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(name.encode().ljust(size, b".")[:size])


def video(folder, period=TEMPLATE, names=NUMBERED, places=PLACES, in_set="", attributes="", more=""):
    """Tiles are listed from the last, and the better quality first."""
    sets = ""
    for tile, srd in reversed(list(enumerate(places))):
        inside = in_set
        for quality in (1, 0):
            name, bandwidth = f"t{tile}q{quality}", 8000 * (tile + 1) + 800 * quality
            inside += f'<Representation id="{name}" bandwidth="{bandwidth}" {attributes}/>'
            for segment, pattern in enumerate(names):
                put(folder, pattern.format(id=name, bandwidth=bandwidth), SIZES[segment, tile, quality])
        sets += placed(srd, inside)
    put(folder, "init.mp4", 7)
    path = folder / "video.mpd"
    path.write_text(
        '<?xml version="1.0"?>\n<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" type="static" '
        f'mediaPresentationDuration="PT0H0M2.95S"><Period>{period}{sets}{more}</Period></MPD>'
    )
    return path


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    return path


def timed(entries, media="$RepresentationID$_$Time$.m4s"):
    timeline = f"<SegmentTimeline>{entries}</SegmentTimeline>"
    return f'<SegmentTemplate media="{media}" timescale="10">{timeline}</SegmentTemplate>'


def test_sizes_come_from_the_files_with_one_order_of_qualities_for_the_whole_video(tmp_path, caplog):
    assert (np.diff(SIZES) < 0).any()
    video(tmp_path)
    content = read_video(tmp_path, grid=(2, 2), segment_s=1)
    assert np.array_equal(content.tile_bytes, SIZES)
    assert (content.column_widths, content.row_heights, content.segment_s) == ((10, 20), (4, 6), 1)
    assert content.media.tile_data(1, 2, 1).startswith(b"t2q0_2.m4s")
    assert content.media.tiles[2, 1].independent
    assert content.background_bytes.tolist() == [7, 7, 7]
    assert not caplog.text


@pytest.mark.parametrize(
    ("period", "in_set", "names"),
    [
        (
            '<SegmentTemplate timescale="90" duration="90" startNumber="7" media="wrong"/>',
            '<SegmentTemplate media="$Bandwidth$/$$$Number%05d$" startNumber="0"/>',
            ["{bandwidth}/$00000", "{bandwidth}/$00001", "{bandwidth}/$00002"],
        ),
        (timed('<S t="5" d="10" r="1"/><S d="9"/>'), "", ["{id}_5.m4s", "{id}_15.m4s", "{id}_25.m4s"]),
        (
            '<SegmentTemplate><SegmentTimeline><S t="50" d="25" r="2"/></SegmentTimeline></SegmentTemplate>',
            '<SegmentTemplate media="$RepresentationID$_$Time$.m4s" timescale="25" duration="25"/>',
            ["{id}_50.m4s", "{id}_75.m4s", "{id}_100.m4s"],
        ),
        (timed('<S d="10" r="2"/>', "wrong"), TEMPLATE.replace('"1"', '"30"'), NUMBERED),
        (timed('<S d="30"/>'), timed('<S d="10" r="2"/>', "$RepresentationID$_$Number$.m4s"), NUMBERED),
        (timed('<S d="10" r="-1"/>'), "", ["{id}_0.m4s", "{id}_10.m4s", "{id}_20.m4s"]),
        (timed('<S d="10" r="-1"/><S t="20" d="9"/>', "$RepresentationID$_$Number$.m4s"), "", NUMBERED),
        (
            "<BaseURL>http://example.invalid/</BaseURL><BaseURL>my%20media/old/</BaseURL>",
            "<BaseURL>../new/</BaseURL>" + TEMPLATE.replace(".m4s", ".m4s?a").replace("init.", "../../init."),
            [f"my media/new/{name}" for name in NUMBERED],
        ),
    ],
)
def test_templates_timelines_and_base_urls_are_inherited_and_filled(tmp_path, caplog, period, in_set, names):
    content = read_video(video(tmp_path, period, names, in_set=in_set))
    assert np.array_equal(content.tile_bytes, SIZES)
    assert content.segment_s == 1
    assert not caplog.text


@pytest.mark.parametrize(
    "period",
    [TEMPLATE, *(timed(entries, "$RepresentationID$_$Number$.m4s") for entries in SHORT_ENDS)],
)
def test_a_short_last_segment_is_kept_with_a_warning(tmp_path, caplog, period):
    path = edit(video(tmp_path, period), "2.95S", "2.4S")
    assert np.array_equal(read_video(path).tile_bytes, SIZES)
    assert "last segment plays for 0.4 s but is sent as a whole GOP of 1 s" in caplog.text
    caplog.clear()
    (tmp_path / "t1q1_3.m4s").unlink()
    assert np.array_equal(read_video(path).tile_bytes, SIZES[:2])
    assert "last segment" not in caplog.text


@pytest.mark.parametrize(
    "period",
    [
        '<SegmentList duration="2"/>',
        '<SegmentList><SegmentTimeline><S d="2" r="1"/></SegmentTimeline></SegmentList>',
        '<SegmentTemplate duration="2"><SegmentTimeline><S d="9"/></SegmentTimeline></SegmentTemplate>',
    ],
)
def test_a_segment_list_names_the_files_and_inherits_no_timeline_from_a_template(tmp_path, period):
    listed = '<Initialization sourceURL="init.mp4"/><SegmentURL media="a"/><SegmentURL media="b"/>'
    inside = f'<Representation id="x"><SegmentList>{listed}</SegmentList></Representation>'
    path = video(tmp_path, period, places=[], more=placed("0,0,0,1,1", inside))
    put(tmp_path, "a", 30)
    put(tmp_path, "b", 40)
    content = read_video(path)
    assert (content.tile_bytes.tolist(), content.segment_s) == ([[[30]], [[40]]], 2)
    assert content.background_bytes.tolist() == [7, 7]


def test_tile_units_become_pixels_and_audio_is_ignored(tmp_path, caplog):
    audio = (
        '<AdaptationSet><Representation mimeType="audio/mp4"><SegmentBase/></Representation></AdaptationSet>'
    )
    places = [f"0,{column},0,1,1,4,1" for column in range(4)]
    content = read_video(video(tmp_path, places=places, attributes='width="64" height="128"', more=audio))
    assert (content.column_widths, content.row_heights) == ((64,) * 4, (128,))
    assert not caplog.text


def test_quality_ranking_pairs_representations_that_are_listed_in_different_orders(tmp_path, caplog):
    def ranked(*names):
        return "".join(
            f'<Representation id="{n}" bandwidth="{n}00" qualityRanking="{9 - n}"/>' for n in names
        )

    sets = placed("0,0,0,1,1", ranked(1, 8)) + placed("0,1,0,1,1", ranked(6, 2))
    path = video(tmp_path, places=[], more=sets)
    assert read_video(path).tile_bytes[0].tolist() == [[13, 100], [25, 75]]
    path.write_text(path.read_text().replace("qualityRanking", "other"))
    read_video(path)
    assert "same order" in caplog.text


@pytest.mark.parametrize("whole", ["0,0,0,30,10,30,10", "0,0,0,1,1,1,1", "0,0,0,30,10"])
def test_the_background_is_the_init_segments_the_base_and_the_smallest_sphere(tmp_path, whole):
    own_init = '<SegmentTemplate initialization="$RepresentationID$.mp4"/>'
    spheres = placed(whole, f'{own_init}<Representation id="fine"/><Representation id="coarse"/>')
    base = placed("0,0,0,0,0", '<Representation id="base"/>')
    for name, size in {"base": 10, "fine": 90, "coarse": 50}.items():
        put(tmp_path, f"{name}.mp4", 5)
        for number in (1, 2, 3):
            put(tmp_path, f"{name}_{number}.m4s", size + number)
    content = read_video(video(tmp_path, attributes='dependencyId="base"', more=spheres + base))
    assert np.array_equal(content.tile_bytes, SIZES)
    assert content.background_bytes.tolist() == [74, 76, 78]
    files = [(file.role, file.path.name) for file in content.media.background[1]]
    assert files == [
        ("init", "init.mp4"),
        ("init", "coarse.mp4"),
        ("base", "base_2.m4s"),
        ("sphere", "coarse_2.m4s"),
    ]
    assert content.media.sphere.independent
    assert not content.media.tiles[0, 1].independent


@pytest.mark.parametrize("name", ["empty", "tile_Blank"])
@pytest.mark.parametrize("inside", ["", '<SegmentTemplate media="black_$Number$.m4s"/>', "<SegmentBase/>"])
def test_a_blank_representation_is_left_out_with_a_warning(tmp_path, caplog, name, inside):
    path = video(tmp_path, in_set=f'<Representation id="{name}" bandwidth="1">{inside}</Representation>')
    assert np.array_equal(read_video(path).tile_bytes, SIZES)
    assert f"such as '{name}', are no quality" in caplog.text


@pytest.mark.parametrize(("bandwidth", "warned"), [(15_840, False), (16_160, True)])
def test_a_lowest_quality_that_is_tiny_may_be_blank(tmp_path, caplog, bandwidth, warned):
    ladder = "".join(f'<Representation id="empty_room_{b}" bandwidth="{b}"/>' for b in (800, bandwidth))
    content = read_video(video(tmp_path, places=[], more=placed("0,0,0,1,1", ladder)))
    assert content.tile_bytes[0].tolist() == [[100, bandwidth / 8]]
    assert ("20 times smaller than quality 2" in caplog.text) == warned


def test_only_the_leading_whole_segments_are_used(tmp_path, caplog):
    path = video(tmp_path)
    (tmp_path / "t1q1_2.m4s").unlink()
    assert np.array_equal(read_video(path).tile_bytes, SIZES[:1])
    assert "first 1 of its 3 segments, since 't1q1_2.m4s'" in caplog.text


def test_without_files_the_bandwidth_is_used_with_a_warning(tmp_path, caplog):
    content = read_video(video(tmp_path, names=[]))
    assert content.tile_bytes.tolist() == [[[1000, 1100], [2000, 2100], [3000, 3100], [4000, 4100]]] * 3
    assert content.media is None
    assert "`bandwidth`" in caplog.text


OMAF = '<EssentialProperty xmlns:o="urn:o" schemeIdUri="urn:mpeg:mpegI:omaf:2017:pf" o:projection_type="{}"/>'
FIRST = '<Representation id="t3q1"'


def test_an_equirectangular_projection_is_accepted(tmp_path):
    assert np.array_equal(read_video(video(tmp_path, in_set=OMAF.format(0))).tile_bytes, SIZES)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (PLACES[1], "0,9,0,21,4,30,10", "tiles overlap"),
        (PLACES[1], PLACES[0], "tiles overlap"),
        (PLACES[3], "0,10,4,19,6,30,10", "gap .* y = 4"),
        (PLACES[3], "0,10,4,21,6,30,10", "outside the picture"),
        (PLACES[3], "1,10,4,20,6,30,10", "2 SRD sources"),
        (PLACES[3], "0,10,4,20,6,60,10", "both 30 × 10 and 60 × 10"),
        (PLACES[3], "0,10,4,20.5,6", "SRD of whole numbers"),
        (FIRST, OMAF.format(1) + FIRST, "cubemap"),
        ("<Period>", OMAF.format(1) + "<Period>", "cubemap"),
        (FIRST, '<SupplementalProperty schemeIdUri="urn:x:projection" value="CubeMap"/>' + FIRST, "cubemap"),
        (FIRST, '<FramePacking value="4"/>' + FIRST, "two eyes"),
        (FIRST, '<EssentialProperty schemeIdUri="urn:new"/>' + FIRST, "urn:new"),
        (FIRST, '<Representation id="more"/>' + FIRST, "every tile at every quality"),
        (FIRST, FIRST + ' dependencyId="t3q0"', "layered"),
        (FIRST, FIRST + ' dependencyId="absent"', "depends on 'absent'"),
        (FIRST, '<SegmentTemplate duration="2"/>' + FIRST, "one duration"),
        ("<MPD", '<!DOCTYPE MPD [<!ENTITY a "b">]><MPD', "XML entities"),
        ("</MPD>", "", "cannot be read as XML"),
        ("</MPD>", "<Period/></MPD>", "one Period"),
        ("<Period>", '<Period xmlns:x="http://www.w3.org/1999/xlink" x:href="other.xml">', "not fetched"),
        ("static", "dynamic", "live"),
        ("PT0H0M2.95S", "P9999999D", "10,000,000 sizes"),
        ("PT0H0M2.95S", "2.5", "duration such as"),
        ("PT0H0M2.95S", "PT0S", "no segments"),
        ('duration="1"', 'duration="0"', "at least 1 for duration"),
        ("$Number$", "$Number%0999999999d$", "cannot fill"),
        ("$Number$", "$Time$", "cannot fill"),
        ("$Number$", "1", "stands for two"),
        ("init.mp4", "absent.mp4", "initialisation segment 'absent.mp4'"),
        (TEMPLATE, '<SegmentBase indexRange="0-9"/>', "byte ranges"),
        (TEMPLATE, '<SegmentList><SegmentURL media="a" mediaRange="0-9"/></SegmentList>', "byte ranges"),
        (TEMPLATE, timed('<S d="10"/><S d="20"/>'), "1 to 2 s"),
        (TEMPLATE, timed('<S d="10"/><S t="30" d="10"/>'), "jumps"),
        (TEMPLATE, timed('<S d="10" r="99999999999999999999"/>'), "10,000,000 sizes"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused_with_the_cause(tmp_path, old, new, cause):
    with pytest.raises(InvalidInputError, match=cause) as caught:
        read_video(edit(video(tmp_path), old, new))
    assert caught.value.field == str(tmp_path / "video.mpd")


def test_a_tile_that_spans_columns_is_refused(tmp_path):
    with pytest.raises(InvalidInputError, match="spans several"):
        read_video(video(tmp_path, places=["0,0,0,2,1", "0,0,1,1,1", "0,1,1,1,1"]))


@pytest.mark.parametrize(
    "base", ["../out/", "%2e%2e/out/", "..\\out/", "a/../../out/", "{}/", "file://{}/", "link/"]
)
def test_a_base_url_may_not_leave_the_folder(tmp_path, base):
    video(tmp_path / "out")
    path = video(tmp_path / "in", f"<BaseURL>{base.format(tmp_path / 'out')}</BaseURL>{TEMPLATE}")
    (tmp_path / "in/link").symlink_to(tmp_path / "out")
    with pytest.raises(InvalidInputError, match="outside the folder"):
        read_video(path)


def test_a_linked_file_is_followed_only_within_the_folder(tmp_path):
    path, init = video(tmp_path / "in"), tmp_path / "in/init.mp4"
    init.symlink_to(init.rename(tmp_path / "in/moved"))
    (tmp_path / "alias").symlink_to(tmp_path / "in")
    assert read_video(tmp_path / "alias").background_bytes[0] == 7
    (tmp_path / "in/moved").symlink_to((tmp_path / "in/moved").rename(tmp_path / "outside"))
    with pytest.raises(InvalidInputError, match="symbolic link"):
        read_video(path)


def test_flags_that_contradict_the_manifest_are_refused(tmp_path):
    path = video(tmp_path)
    with pytest.raises(InvalidInputError, match="--grid is 4x1, but the file has 2x2"):
        read_video(path, grid=(4, 1))
    with pytest.raises(InvalidInputError, match="--segment-s is 2, but the file has segments of 1 s"):
        read_video(path, segment_s=2)


def test_a_folder_must_hold_one_manifest(tmp_path):
    video(tmp_path)
    (tmp_path / "other.mpd").touch()
    with pytest.raises(InvalidInputError, match=r"other\.mpd, video\.mpd; name the file with --video"):
        read_video(tmp_path)
