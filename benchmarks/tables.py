"""The measured tables of the manual. Each lies under a comment `<!-- NAME -->`."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
README, PERFORMANCE = ROOT / "README.md", ROOT / "docs" / "performance.md"


def rows(page, table):
    lines = _find(page, table)[1].splitlines()
    return [tuple(map(str.strip, line.split("|")[1:-1])) for line in lines]


def write(page, table, new):
    """Replace the rows; the heading stays."""
    old, text = _find(page, table), "".join(f"| {' | '.join(row)} |\n" for row in new)
    page.write_text(old.string[: old.start(1)] + text + old.string[old.end(1) :])


def rewrite(page, table):
    """Replace them with those that the function `table`, of that name, yields."""
    write(page, table.__name__, [_shown(row) for row in table()])


def put(page, table, row):
    """Replace the row that begins with the same cell, or add it."""
    write(
        page, table, ({one[0]: one for one in rows(page, table)} | {row[0]: _shown(row)}).values()
    )


def _shown(row):
    print("|", " | ".join(row), "|", flush=True)
    return row


def _find(page, table):
    return re.search(rf"<!-- {table} -->\n\|.*\n\|.*\n((?:\|.*\n)*)", page.read_text())
