"""An evaluation as CSV and as JUnit XML, and a comparison as CSV."""

import csv
import io
from xml.etree import ElementTree

from audiosep.files.report import Report
from audiosep.files.text import cell, figure, plain
from audiosep.metrics.scorer import FIGURES
from audiosep.preset.keys import spell

_MADE = "preset", "seed"


def as_csv(report: Report) -> str:
    """A row for each stem, scored or not. An undefined figure is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["track", "reference", "estimate", *FIGURES, "mode", "notes", *_MADE])
    made = {one["name"]: [one[key] for key in _MADE] for one in report["tracks"]}

    def row(names: list[str], figures: dict[str, object], notes: str) -> None:
        rest = [report["mode"], notes, *made.get(names[0], (None, None))]
        words = ["" if one is None else cell(one) for one in rest]
        writer.writerow([*map(cell, names), *map(figures.get, FIGURES), *words])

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
    for name in report["unmatched_estimate_tracks"]:
        row([name, "", ""], {}, "no references")
    for failure in report["failures"]:
        row([failure["track"], "", ""], {}, failure["error"])
    return text.getvalue()


def variants_as_csv(report: Report) -> str:
    """A row for each variant, with a column for each key that is set."""
    text = io.StringIO()
    writer, keys = csv.writer(text, lineterminator="\n"), [*report["variants"][0]["settings"]]
    figures = ["sdr", "low", "high", "difference", "difference_low", "difference_high", "floor"]
    writer.writerow(["preset", *keys, *figures, "recordings", "failures", "seeds", "mode"])
    for row in report["variants"]:
        values = [row["settings"][key] for key in keys]
        writer.writerow(
            [
                *(
                    cell(one) if isinstance(one, str) else spell(one)
                    for one in [row["preset"], *values]
                ),
                *(row["sdr"], *(row["interval"] or 2 * [None])),
                *(row["difference"], *(row["difference_interval"] or 2 * [None])),
                *(row["floor"], len(row["recordings"]), len(row["failures"])),
                *(report["seeds"], report["mode"]),
            ]
        )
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
