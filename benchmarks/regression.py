"""Run the scoreboard, and fail if a figure is below the bold one in docs/results.md."""

import re
import sys

from scores import ROOT, score

SLACK_DB = 0.25
"""Rounding differs between processors, and can tip a clustering the other way."""

ROW = re.compile(r"^\| `([^`]+)` \|[^|]*\| \*\*([\d.]+)\*\* \|", re.MULTILINE)

rows = ROW.findall((ROOT / "docs" / "results.md").read_text())
fallen = []
for arguments, recorded in rows:
    found = score(*arguments.split()).sdr
    print(f"{arguments}: {found:.2f} dB, recorded {recorded}", flush=True)
    if found < float(recorded) - SLACK_DB:
        fallen.append(arguments)
if fallen or not rows:
    sys.exit(f"Below docs/results.md: {', '.join(fallen) or 'it lists no suite'}")
