"""Run each program of a folder, which exits with 0 if the fault that it shows is mended: faults.py FOLDER"""

import subprocess
import sys
from pathlib import Path

MOST_S = 300

programs, standing = sorted(Path(sys.argv[1]).glob("*.py")), []
if not programs:
    sys.exit(f"There are no programs in {sys.argv[1]}.")
for program in programs:
    print(f"\n{program.name}", flush=True)
    try:
        subprocess.run([sys.executable, "-W", "error::RuntimeWarning", program], check=True, timeout=MOST_S)
    except subprocess.SubprocessError as error:
        print(error)
        standing.append(program.name)
print(f"\n{len(programs) - len(standing)} of {len(programs)} faults are mended.")
sys.exit(f"These stand: {', '.join(standing)}" if standing else 0)
