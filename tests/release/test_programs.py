"""Programs and data of each release work with today's code."""

import re
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from tests.programs import run
from tests.release import interfaces, manual
from tests.release.cold import cold_service
from tests.release.compare import losses
from tests.release.programs.samples import CSI
from tests.release.releases import ROOT, run_program
from tests.support import assert_valid
from tilecast.engine import Scheduler
from tilecast.model import Cell, Plan, check_schedule

pytestmark = pytest.mark.slow


def test_its_sdk_and_emulator_work_and_result_files_keep_their_columns(release, service, name, tmp_path):
    promised = run_program(release, "sdk", service.url, name, tmp_path)
    assert {"mcs", "beam_0_real"} < promised[".csv"].keys()
    for suffix, columns in promised.items():
        out = tmp_path / f"new{suffix}"
        arguments = ["solve", *interfaces.SHORT_RUN, "--out", str(out)]
        done = CliRunner().invoke(interfaces.applications(ROOT)["tilecast"], arguments)
        assert done.exit_code == 0, done.output
        assert losses(columns, interfaces.result_columns(out), suffix) == []


def test_its_examples_run(release, service, name, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sizes.csv").write_text("segment,tile,quality,bytes\n0,0,1,900\n0,1,1,700\n")
    text = re.sub(r"\blab\b", name, manual.pages(release).replace("http://127.0.0.1:8000", service.url))
    for example in manual.examples(text, "sh"):
        if example.startswith("curl"):
            script = example.replace("curl", "curl --fail --noproxy 127.0.0.1", 1)
            subprocess.run(["sh", "-c", script], check=True, capture_output=True, timeout=60)
    for example in manual.examples(text, "python"):
        exec(example, {})
    printed = capsys.readouterr().out
    assert re.search(r"(?m)^\S+ W, at most \d\.\d% above the optimum$", printed)
    assert re.search(r"(?m)^([\d.e-]+ [\d.e-]+|\(60, 8\))$", printed)


def test_its_example_programs_run(release, service):
    """The first release has none, and Sionna is not installed."""
    programs = [path for path in release.glob("examples/*.py") if "sionna" not in path.name]
    assert len(programs) == (3 if (release / "examples").exists() else 0)
    for path in programs:
        assert run(sys.executable, path, service.url).strip()


def test_its_stores_are_served_whole(release, service, name, redis_server, tmp_path):
    locations = [str(tmp_path / "old.db"), redis_server.url]
    documents = run_program(release, "store", service.url, name, *locations)
    cells = sorted({path.split("/")[3] for path in documents})
    assert len(cells) >= 3
    for location in locations:
        http = cold_service(ROOT, location)
        assert http.get("/v1/cells").json()["cells"] == cells
        assert losses(documents, {path: http.get(path).json() for path in documents}) == []
        for cell in cells:
            assert_plays_on(http, f"/v1/cells/{cell}", documents)


def assert_plays_on(http, path, documents):
    """The same cell and users again must find the stored plan, and that plan must carry a frame."""
    cell = Cell.model_validate(http.put(path, json=documents[path]).raise_for_status().json())
    stored = documents[f"{path}/gops/7"]
    served = http.put(f"{path}/gops/7", json={"users": stored["users"]}).raise_for_status().json()
    assert losses(stored, served) == []
    plan = Plan.model_validate(served)
    schedule = Scheduler(cell, plan).schedule(CSI)
    assert schedule.total_power_w > 0
    (check_schedule if schedule.blocks else assert_valid)(cell, plan, CSI, schedule)
