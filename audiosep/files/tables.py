"""An evaluation report as CSV and as JUnit XML."""

import csv
import io
from xml.etree import ElementTree

from audiosep.files.report import Report
from audiosep.files.text import cell, figure, plain
from audiosep.metrics.scorer import FIGURES


def as_csv(report: Report) -> str:
    """A row for each stem, scored or not. An undefined figure is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["track", "reference", "estimate", *FIGURES, "mode", "notes"])

    def row(names: list[str], figures: dict[str, object], notes: str) -> None:
        writer.writerow(
            [*map(cell, names), *map(figures.get, FIGURES), report["mode"], cell(notes)]
        )

    for track in report["tracks"]:
        for stem in track["stems"]:
            notes = "; ".join(dict.fromkeys(stem["reasons"].values()))
            row([track["name"], stem["reference"], stem["estimate"]], stem, notes)
        for name in track["unmatched_references"]:
            row([track["name"], name, ""], {}, "no estimate")
        for name in track["unmatched_estimates"]:
            row([track["name"], "", name], {}, "no reference")
    for name in report["unmatched_reference_tracks"]:
        row([name, "", ""], {}, "no estimates")
    for failure in report["failures"]:
        row([failure["track"], "", ""], {}, failure["error"])
    return text.getvalue()


def as_junit(report: Report) -> str:
    """A test case for each stem, which fails if a gate does."""
    suite = ElementTree.Element("testsuite", name=f"audiosep evaluate ({report['variant']})")
    cases: dict[tuple[str, str | None], ElementTree.Element] = {}

    def case(track: str, stem: str | None) -> ElementTree.Element:
        if (track, stem) not in cases:
            names = {"classname": plain(track), "name": plain(stem or "all stems")}
            cases[track, stem] = ElementTree.SubElement(suite, "testcase", names)
        return cases[track, stem]

    for track in report["tracks"]:
        for stem in track["stems"]:
            output = ElementTree.SubElement(case(track["name"], stem["reference"]), "system-out")
            output.text = ", ".join(f"{name} {figure(stem[name])}" for name in FIGURES)
    problems = [("failure", f["track"], f["stem"], f["message"]) for f in report["gate_failures"]]
    problems += [("error", f["track"], None, f["error"]) for f in report["failures"]]
    for kind, track, stem, message in problems:
        problem = ElementTree.Element(kind, message=plain(message))
        problem.text = plain(message)  # GitLab shows this, and Jenkins the attribute.
        case(track, stem).insert(0, problem)
    suite.set("tests", str(len(cases)))
    for kind in ("failure", "error"):
        suite.set(f"{kind}s", str(len(suite.findall(f"testcase[{kind}]"))))
    root = ElementTree.Element("testsuites")
    root.append(suite)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
