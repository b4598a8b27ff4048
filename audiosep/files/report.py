"""Reports: strict JSON with a format number."""

import math
from pathlib import Path
from typing import Any

from audiosep.errors import InputError

FORMAT = 1
NAME = "report.json"
PAGE = "report.html"
MODEL = "model.npz"

Report = dict[str, Any]


def encode(report: Report) -> str:
    import json  # Only now, so that a mistake in the flags does not wait for it.

    return json.dumps(report, indent=2, allow_nan=False) + "\n"


def read_report(path: Path) -> Report:
    """A report, in any Unicode encoding: some shells save redirected output as UTF-16."""
    import json

    try:
        report = json.loads(path.read_bytes(), parse_float=_finite, parse_constant=_finite)
    except OSError as error:
        raise InputError(f"{path}: cannot read the report ({error.strerror}).") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: the report is not valid JSON ({error}).") from None
    if not isinstance(report, dict) or not isinstance(report.get("format"), int):
        raise InputError(f"{path}: this is not an audiosep report; it has no format number.")
    if report["format"] > FORMAT:
        raise InputError(f"{path}: report format {report['format']} needs a newer audiosep.")
    return report


def bleed_in_words(track: Report) -> tuple[str, str, str]:
    """Of one of `debleed`'s tracks: its name, the three main sources of its bleed, and how much."""
    sources = ", ".join(f"{name} {share:.0%}" for name, share in [*track["sources"].items()][:3])
    removed = "nothing" if track["removed_db"] is None else f"{track['removed_db']:.1f} dB"
    return track["name"], sources, removed


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text} is not a finite number")
    return number
