"""Run both boards and a few draws of the lottery, and fail if a figure is below the bold one in
docs/results.md."""

import sys

from benchmarks.quality.results import CHECKED_DRAWS, CHECKED_SEED, PAGE
from benchmarks.scores import field_score, lottery, score
from benchmarks.tables import rows

SLACK_DB = {"suites": 0.25, "field": 0.25, "checked": 0.5}
"""Rounding differs between processors, and can tip a clustering the other way."""

boards = {
    "suites": lambda words: score(*words).sdr,
    "field": lambda words: field_score(*words)[0].sdr,
    "checked": lambda words: float(lottery(*words, CHECKED_SEED, CHECKED_DRAWS)["gain"]),
}
fallen = []
for table, measure in boards.items():
    if not (recorded_rows := rows(PAGE, table)):
        sys.exit(f"docs/results.md lists nothing in the table '{table}'")
    for suite, *cells in recorded_rows:
        [recorded] = [cell.strip("*") for cell in cells if cell.startswith("**")]
        found = measure((arguments := suite.strip("`")).split())
        print(f"{arguments}: {found:.2f} dB, recorded {recorded}", flush=True)
        if found < float(recorded) - SLACK_DB[table]:
            fallen.append(arguments)
if fallen:
    sys.exit(f"Below docs/results.md: {', '.join(fallen)}")
