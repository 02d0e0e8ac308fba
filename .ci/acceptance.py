"""Replay the acceptance cases against a fresh service: acceptance.py PATH_OF_check_service.py"""

import subprocess
import sys
from pathlib import Path

from tilecast_sim.local import LocalService

checker = Path(sys.argv[1]).resolve()
cases = {path.name.split(".")[0]: str(path) for path in sorted(checker.parents[1].glob("cases/*.json.gz"))}

cases["real-sizes"] = str(checker.parents[1] / "cases/video/real-sizes.json.gz")

ENGINE = [path.name.split(".")[0] for path in sorted(checker.parents[1].glob("cases/engine/*.json.gz"))]
USUAL = list(cases)
cases |= {name: str(checker.parents[1] / f"cases/engine/{name}.json.gz") for name in ENGINE}

RUNS = [
    (USUAL, "--policy effort=quick --ratio 1.15"),
    ([name for name in ENGINE if name != "far-user-budget"], "--policy max_streams=3"),
    (["loose-bound"], "--gap 0.05"),
    (USUAL, ""),
    ([name for name in USUAL if name != "transcoding"], "--policy effort=thorough --ratio 1.002"),
    ([name for name in cases if name.startswith(("paper-", "nr-"))], "--policy effort=thorough --gap 0.02"),
    (USUAL, "--policy max_streams=4"),
    (["paper-5-users"], "--policy max_streams=4 --ratio 0.2"),
    (["paper-64-antennas"], "--policy max_streams=4 --ratio 0.02"),
    *(
        (["worked-example"], f"--ratio inf --policy solver={name}")
        for name in ("sdr", "asymptotic", "dc", "mrt")
    ),
]
SLOT_RUNS = [
    ("check_slots.py", ""),
    ("check_slots.py", "--policy effort=quick"),
    ("check_slots.py", "--policy effort=thorough --ratio 0.9"),
    ("check_live.py", "--ratio 1.25"),
    ("check_live.py", "--wall --ratio 1.25"),
]

with LocalService() as service:
    failed = False
    for names, options in RUNS:
        print(f"\ncheck_service.py {options}", flush=True)
        command = [sys.executable, checker, service.url, *(cases[name] for name in names), *options.split()]
        failed |= subprocess.run(command, check=False).returncode != 0
    for tool, options in SLOT_RUNS:
        print(f"\n{tool} {options}", flush=True)
        command = [sys.executable, checker.with_name(tool), service.url, *options.split()]
        failed |= subprocess.run(command, check=False).returncode != 0
sys.exit(failed)
