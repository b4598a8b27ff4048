"""Run the scoreboard, and fail if a figure is below the bold one in docs/results.md."""

import sys

from results import PAGE, rows
from scores import score

SLACK_DB = 0.25
"""Rounding differs between processors, and can tip a clustering the other way."""

recorded_rows = rows(PAGE, "suites")
fallen = []
for suite, _, bold, *_ in recorded_rows:
    arguments, recorded = suite.strip("`"), bold.strip("*")
    found = score(*arguments.split()).sdr
    print(f"{arguments}: {found:.2f} dB, recorded {recorded}", flush=True)
    if found < float(recorded) - SLACK_DB:
        fallen.append(arguments)
if fallen or not recorded_rows:
    sys.exit(f"Below docs/results.md: {', '.join(fallen) or 'it lists no suite'}")
