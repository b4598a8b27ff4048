"""Reports: strict JSON with a format number."""

import json
from pathlib import Path
from typing import Any

from audiosep.errors import InputError

FORMAT = 1
NAME = "report.json"
PAGE = "report.html"

Report = dict[str, Any]


def encode(report: Report) -> str:
    return json.dumps(report, indent=2, allow_nan=False) + "\n"


def read_report(path: Path) -> Report:
    """A report, in any Unicode encoding: some shells save redirected output as UTF-16."""
    try:
        report = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read the report ({error.strerror}).") from None
    except ValueError as error:
        raise InputError(f"{path}: the report is not valid JSON ({error}).") from None
    if not isinstance(report, dict) or not isinstance(report.get("format"), int):
        raise InputError(f"{path}: this is not an audiosep report; it has no format number.")
    if report["format"] > FORMAT:
        raise InputError(f"{path}: report format {report['format']} needs a newer audiosep.")
    return report


def earlier_result(folder: Path) -> tuple[str | None, set[str]]:
    """The input whose results `folder` holds, and the names of their files."""
    try:
        found = read_report(folder / NAME)
        return found["input"]["path"], {NAME, *(Path(name).name for name in found["files"])}
    except (InputError, KeyError, TypeError):
        return None, set()
