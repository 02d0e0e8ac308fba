"""The releases that today's code must not break, and how to run their own code."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

RELEASES = ["a46e986", "cfbcb82"]
"""Add a commit to pin it."""

ROOT = Path(__file__).parents[2]


def export(commit, folder):
    """Unpack a commit, but for its tests. Without it in the history a test is skipped, except in CI."""
    command = ["git", "archive", commit, ":!tests"]
    try:
        done = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
    except (FileNotFoundError, subprocess.CalledProcessError) as error:
        cause = getattr(error, "stderr", b"git is not installed").decode().strip()
        reason = f"release {commit} needs a clone with its full history (git fetch --unshallow): {cause}"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


def run_program(release, name, *arguments):
    """Run one of `programs/` on a release's source, with Numba off, and return what its `main` returns."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("TILECAST_")}
    environment["PYTHONPATH"] = os.pathsep.join(map(str, [release / "service", release / "clients", ROOT]))
    environment["NUMBA_DISABLE_JIT"] = "1"
    script = f"""
import contextlib, json, pathlib, sys, tilecast, tilecast_client
from tests.release.programs.{name} import main
for package in (tilecast, tilecast_client):
    assert pathlib.Path(package.__file__).resolve().is_relative_to(pathlib.Path.cwd()), package
with contextlib.redirect_stdout(sys.stderr):
    result = main(*sys.argv[1:])
print(json.dumps(result))
"""
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(command, cwd=release, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
