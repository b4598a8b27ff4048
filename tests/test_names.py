"""Names lead to one thing."""

import pkgutil
import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_code_that_the_methods_page_names_exists():
    table = (ROOT / "docs/methods.md").read_text().split("## From a paper")[1].split("\n## ")[0]
    names = re.findall(r"`(\w+\.[\w.]+)`", table)
    assert len([pkgutil.resolve_name(f"audiosep.{name}") for name in names]) > 40


def test_no_two_classes_of_the_package_share_a_name():
    places = defaultdict(list)
    for path in ROOT.glob("audiosep/**/*.py"):
        for name in re.findall(r"^\s*class (\w+)[(:\[]", path.read_text(), re.MULTILINE):
            places[name].append(str(path.relative_to(ROOT)))
    assert not {name: paths for name, paths in places.items() if len(paths) > 1}


def test_the_benchmarks_page_has_every_script():
    page = (ROOT / "benchmarks/README.md").read_text()
    assert not [one for one in ROOT.glob("benchmarks/**/*.py") if f"{one.stem}`" not in page]
