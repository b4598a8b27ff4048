"""Call the scoreboard. It and its corpus are not part of the project, but lie in ../shared."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def score(suite, *arguments):
    """The suite's mean SDR, from the `audiosep` of this environment."""
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = [sys.executable, ROOT.parent / "shared" / "scoreboard", suite, *arguments]
    done = subprocess.run(command, env=os.environ | path, capture_output=True, text=True)
    for line in done.stdout.splitlines():
        if line.startswith(f"{suite} "):
            return float(line.split()[1])
    sys.exit(done.stdout + done.stderr)
