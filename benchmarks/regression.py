"""Run the scoreboard, and fail if a figure is below the one in docs/results.md.

The scoreboard and its corpus are not part of the project; they are looked for in ../shared.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SCOREBOARD = ROOT.parent / "shared" / "scoreboard"

SLACK_DB = 0.25
"""Rounding differs between processors, and can tip a clustering the other way."""

ROW = re.compile(r"^\| `([a-z-]+)( --blind)?` \|[^|]*\| \*\*([\d.]+)\*\* \|", re.MULTILINE)

rows = ROW.findall((ROOT / "docs" / "results.md").read_text())
path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
fallen = []
for suite, blind, recorded in rows:
    least = f"{float(recorded) - SLACK_DB:.2f}"
    command = [sys.executable, SCOREBOARD, suite, *blind.split(), "--target", least]
    if subprocess.run(command, env=os.environ | path).returncode:
        fallen.append(suite + blind)
if fallen or not rows:
    sys.exit(f"Below docs/results.md: {', '.join(fallen) or 'it lists no suite'}")
