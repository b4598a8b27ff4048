"""Names lead to one thing."""

import pkgutil
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_code_that_the_methods_page_names_exists():
    table = (ROOT / "docs/methods.md").read_text().split("## From a paper")[1].split("\n## ")[0]
    names = re.findall(r"`(\w+\.[\w.]+)`", table)
    assert len([pkgutil.resolve_name(f"audiosep.{name}") for name in names]) > 40
