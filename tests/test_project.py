"""The project as a newcomer meets it."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tilecast.server.settings import Settings

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_readme_examples_run(service):
    text = (ROOT / "README.md").read_text().replace("http://127.0.0.1:8000", service.url)
    curl = re.search(r"```sh\n(curl .*?)```", text, re.S)[1]
    python = re.search(r"```python\n(.*?)```", text, re.S)[1]
    assert '"num_antennas":4' in run("sh", "-c", curl, env={**os.environ, "no_proxy": "127.0.0.1"})
    assert len(python.splitlines()) <= 10
    assert re.match(r"\S+ W, at most \d\.\d% above the optimum", run(sys.executable, "-c", python))


@pytest.mark.slow
def test_the_demo_runs_when_installed_outside_the_checkout_from_a_wheel_and_from_git(tmp_path):
    """Only the dependencies are borrowed from this environment; its editable Tilecast is not visible."""
    copy, environment = tmp_path / "copy", tmp_path / "environment"
    copy.mkdir()
    parts = ["service", "clients", "pyproject.toml", "README.md", "LICENSE", ".gitignore"]
    run("cp", "-r", *parts, copy, cwd=ROOT)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        run("git", *arguments, cwd=copy)
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", cwd=copy)
    run(sys.executable, "-m", "venv", "--without-pip", environment)
    python, packages = environment / "bin/python", next(environment.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]

    for requirement in (next(copy.glob("dist/*.whl")), f"git+{copy.as_uri()}"):
        for earlier in packages.glob("tilecast*"):
            shutil.rmtree(earlier)
        run(python, "-m", "pip", "install", *options, requirement)
        where = run(python, "-c", "import tilecast; print(tilecast.__file__)", cwd=tmp_path)
        assert where.startswith(str(environment))
        output = run(environment / "bin/tilecast-sim", "demo", "--gops", "1", "--no-scene", cwd=tmp_path)
        assert re.search(r"Decoded in full( +500/500){2,}", output)


def test_the_operations_page_lists_every_setting():
    text = (ROOT / "docs/operations.md").read_text()
    assert [name for name, field in Settings.model_fields.items() if f"`{name}`" not in text] == []


@pytest.mark.slow
def test_the_engine_example_runs_and_no_policy_compiles_anything_after_the_warm_up():
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[1]
    script = f"""
import gc, numba, tilecast.engine
from tilecast.offline import play
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World

def compiled():
    return sum(len(k.signatures) for k in gc.get_objects() if isinstance(k, numba.core.dispatcher.Dispatcher))

tilecast.engine.warm_up()
before = compiled()
for name in ("paper", "nr-100mhz-real"):
    for change in ("max_streams", 4), ("transcoding", True), ("max_power_w", 1e-6), ("effort", "thorough"):
        list(play(World(variant(name, gops=1, frames_per_gop=2, policy=dict([change])))))
{example}
assert compiled() == before
"""
    power_w, gap = map(float, run(sys.executable, "-c", script).split())
    assert power_w > 0 < gap < 0.02


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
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
