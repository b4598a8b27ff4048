"""Run both boards, and fail if a figure is below the bold one in docs/results.md."""

import sys

from results import PAGE
from scores import field_score, score
from tables import rows

SLACK_DB = 0.25
"""Rounding differs between processors, and can tip a clustering the other way."""

boards = {"suites": lambda words: score(*words), "field": lambda words: field_score(*words)[0]}
fallen = []
for table, measure in boards.items():
    if not (recorded_rows := rows(PAGE, table)):
        sys.exit(f"docs/results.md lists nothing in the table '{table}'")
    for suite, _, bold, *_ in recorded_rows:
        arguments, recorded = suite.strip("`"), bold.strip("*")
        found = measure(arguments.split()).sdr
        print(f"{arguments}: {found:.2f} dB, recorded {recorded}", flush=True)
        if found < float(recorded) - SLACK_DB:
            fallen.append(arguments)
if fallen:
    sys.exit(f"Below docs/results.md: {', '.join(fallen)}")
