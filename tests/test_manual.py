"""The manual says what the product does."""

import os
import re
import sys
from pathlib import Path

import av
import numpy as np
import pytest
import yaml
from matplotlib.image import imread
from typer.main import get_command

import tilecast
from tests.programs import run
from tests.test_commands import invoke
from tilecast import cli
from tilecast.server.settings import Settings
from tilecast_sim import cli as sim_cli

ROOT = Path(__file__).parents[1]
LOCAL = {"no_proxy": "127.0.0.1", "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


def blocks(page, language, service):
    text = (ROOT / "docs" / page).read_text().replace("http://127.0.0.1:8000", service.url)
    return re.findall(rf"```{language}\n(.*?)```", text, re.S)


def test_the_tutorial_leads_from_a_stereo_clip_to_each_headset_s_view_and_a_verdict(service, tmp_path):
    """The left eye is red ahead and blue behind, and the right eye black. A grain gives the tiles a size."""
    picture = np.zeros((384, 384, 3), np.uint8)
    picture[:192], picture[:192, 96:288] = (0, 0, 180), (180, 0, 0)
    with av.open(str(tmp_path / "clip.mp4"), "w") as clip:
        track = clip.add_stream("libx264", 5, width=384, height=384)
        for grain in np.random.default_rng(0).integers(0, 70, (6, 384, 384, 1), np.uint8):
            rgb = av.VideoFrame.from_ndarray(picture + grain, format="rgb24")
            clip.mux(track.encode(rgb.reformat(format="yuv420p", dst_colorspace="ITU709")))
        clip.mux(track.encode(None))
    _install, serve, pack, download, play = blocks("tutorial.md", "sh", service)
    assert serve == "tilecast serve\n"
    assert download in blocks("traces.md", "sh", service)
    (tmp_path / "venice.txt").write_text("user,time_s,yaw_deg,pitch_deg\na,0,-20,0\nb,0,0,-10\nc,0,160,5\n")
    script = f"{pack.strip()} --stereo top-bottom\n{play.strip()} --url {service.url}"
    output = run("sh", "-ec", script, cwd=tmp_path, env=os.environ | LOCAL)
    assert re.search("GOPs whole( +3 of 3){3}", output)
    assert re.search(r"For 3 viewers of \S+ Mbit/s, Tilecast drew", output)
    views = imread(tmp_path / "views.png")
    panels = np.array_split(views[50:250, :, :3], 3, axis=1)
    colours = [255 * panel[:, 140:-140].mean(axis=(0, 1)) for panel in panels]
    np.testing.assert_allclose(colours, [[215, 35, 35], [215, 35, 35], [35, 35, 215]], atol=10)


def test_the_first_calls_from_curl_and_from_python_work(service, client):
    (curl,), (python,) = blocks("api.md", "sh", service), blocks("tutorial.md", "python", service)
    assert '"num_antennas":4' in run("sh", "-c", curl, env=os.environ | LOCAL)
    watts = re.findall(r"GOP \d: messages [1-9], last frame (\d+) W", run(sys.executable, "-c", python))
    assert [150 < int(each) < 200 for each in watts] == [True] * 3


def test_the_version_is_the_same_everywhere():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == tilecast.__version__
    assert re.search(r"## (.*)", (ROOT / "CHANGELOG.md").read_text())[1] == tilecast.__version__


@pytest.mark.parametrize("app", [cli.app, sim_cli.app])
def test_help_explains_every_flag_and_shows_no_python_types(app):
    commands = get_command(app).commands
    assert [(name, each.name) for name in commands for each in commands[name].params if not each.help] == []
    for words in ([], *([name] for name in commands)):
        assert re.findall(r"<\w+.*>", invoke(*words, "--help", app=app)) == []


def test_the_operations_page_lists_every_setting():
    text = (ROOT / "docs/operations.md").read_text()
    assert [name for name, field in Settings.model_fields.items() if f"`{name}`" not in text] == []


@pytest.mark.parametrize(
    "page", [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_every_link_in_the_docs_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            assert anchor in [
                re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-")
                for h in re.findall(r"(?m)^#+ (.*)", target.read_text())
            ]
