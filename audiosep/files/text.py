"""Names and figures as they are shown. Users' names stay plain text everywhere."""

import re
from pathlib import Path

HEADINGS = {
    "sdr": "SDR",
    "isr": "ISR",
    "sir": "SIR",
    "sar": "SAR",
    "si_sdr": "SI-SDR",
    "sdr_improvement": "SDRi",
    "floor": "floor",
}


def plain(text: object) -> str:
    """Spell out control characters and undecodable bytes, which break terminals and XML."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def about(path: Path, sentence: str) -> str:
    """`sentence` after the name of its file, unless it names that already."""
    names = "|".join(re.escape(str(one)) for one in (path, path.absolute()))
    named = re.search(rf"(?<!\S)({names})[:,;.]?(?!\S)", sentence)
    return sentence if named else f"{path}: {sentence}"


def cell(text: object) -> str:
    """Text that a spreadsheet will not run as a formula."""
    shown = plain(text)
    return f"'{shown}" if shown.lstrip().startswith(("=", "+", "-", "@")) else shown


def figure(decibels: float | None) -> str:
    return "-" if decibels is None else f"{decibels:.2f}"


def sums_in_words(sums: dict[str, list[str]]) -> list[str]:
    return [f"{name}: scored against {' + '.join(parts)}." for name, parts in sums.items()]
