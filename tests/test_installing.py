"""Both packages work when installed outside the checkout. Only their dependencies are borrowed from here."""

import re
import shutil
import sys
import sysconfig
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.programs import run

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    copy = tmp_path_factory.mktemp("repository")
    parts = ["service", "clients", "sdk", "pyproject.toml", "README.md", "LICENSE", ".gitignore"]
    run("cp", "-r", *parts, copy, cwd=ROOT)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        run("git", *arguments, cwd=copy)
    return copy


def built(folder, target):
    run(sys.executable, "-m", "hatchling", "build", "--target", target, "--directory", target, cwd=folder)
    return next((folder / target).iterdir())


def installed(requirement, environment):
    """Its site-packages. The borrowed folder's editable Tilecast is not visible through a .pth file."""
    shutil.rmtree(environment, ignore_errors=True)
    run(sys.executable, "-m", "venv", "--without-pip", environment)
    packages = next(environment.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    run(environment / "bin/python", "-m", "pip", "install", *OFFLINE, requirement)
    return packages


def test_the_demo_runs_from_a_wheel_and_from_git(repository, tmp_path):
    environment = tmp_path / "environment"
    for requirement in (built(repository, "wheel"), f"git+{repository.as_uri()}"):
        installed(requirement, environment)
        script = "import tilecast, tilecast_client; print(tilecast.__file__, tilecast_client.__file__)"
        assert run(environment / "bin/python", "-c", script, cwd=tmp_path).count(str(environment)) == 2
        output = run(environment / "bin/tilecast-sim", "demo", "--gops", "1", "--no-scene", cwd=tmp_path)
        assert re.search(r"Decoded in full( +500/500){2,}", output)


def needed_by(requirements):
    """The distributions that pip would install."""
    for requirement in map(Requirement, requirements):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            distribution = metadata.distribution(requirement.name)
            yield distribution
            yield from needed_by(distribution.requires or ())


def declared(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text())["project"]["dependencies"]


def test_the_sdk_runs_a_base_station_with_only_its_own_dependencies(repository, service, tmp_path):
    sdk, environment = repository / "sdk", tmp_path / "environment"
    assert set(declared(sdk)) < set(declared(ROOT))
    folders = {each.locate_file(file.parts[0]) for each in needed_by(declared(sdk)) for file in each.files}
    for requirement in (
        built(sdk, "wheel"),
        built(sdk, "sdist"),
        f"git+{repository.as_uri()}#subdirectory=sdk",
    ):
        packages = installed(requirement, environment)
        (packages / "borrowed.pth").unlink()
        for folder in folders:
            if folder.name not in ("..", "__pycache__"):
                (packages / folder.name).symlink_to(folder)
        assert not (packages / "tilecast/engine.py").exists()
        output = run(environment / "bin/python", ROOT / "examples/base_station.py", service.url, cwd=tmp_path)
        assert len(re.findall(r"has (\d+) of \1 tiles", output)) == 6
