"""One offline HTML page about a separation. It plays the stems from the files beside it."""

from base64 import b64encode
from html import escape
from pathlib import Path
from urllib.parse import quote

from audiosep.files import plots
from audiosep.files.encode import Encoding, encode, holds
from audiosep.files.report import Report
from audiosep.files.text import HEADINGS, figure, plain
from audiosep.runtime.signal import Signal

_LONGEST_EMBEDDED = 600
"""Seconds. A longer mixture is played from its own file."""

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c22; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 } h2 { font-size: 1.1rem; margin: 1.2rem 0 .4rem }
img, audio { display: block; width: 100% } audio { height: 2.2rem }
.row { display: flex; flex-wrap: wrap; gap: 0 1rem } .row > section { flex: 0 1 30rem }
.note { color: #5c5c66 } .warning { color: #8a4b00 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #ddd; text-align: right }
th:nth-child(-n+2), td:nth-child(-n+2) { text-align: left }
"""


def render(report: Report, mixture: Signal, stems: dict[str, Signal]) -> str:
    """The page for `report`. Audio is (channel, sample)."""
    source, route = report["input"], report["route"]
    rate, title = source["rate"], _text(Path(source["path"]).name)
    seconds = source["samples"] / rate
    parts = [
        f"<h1>{title}</h1>",
        f'<p class="note">{seconds:.1f} s, {rate} Hz, {source["channels"]} channel(s). Preset '
        f"<b>{_text(route['name'])}</b>, because {_text(route['reason'])}. "
        f"Seed {report['seed']}, audiosep {report['version']}.</p>",
        *(f'<p class="warning">{_text(warning)}</p>' for warning in report["warnings"]),
    ]
    if "scores" in report:
        parts.append(_scores(report["scores"]))

    picture = plots.power_picture(mixture, rate)
    if seconds > _LONGEST_EMBEDDED and Path(source["path"]).is_absolute():
        address = Path(source["path"]).as_uri()
    else:
        encoding = Encoding("flac", "16")
        encoding = encoding if holds(encoding, rate, len(mixture)) else Encoding("wav", "16")
        address = _data(f"audio/{encoding.format}", encode(mixture, rate, encoding))
    rows = [("mixture", address, picture)]
    for stem in report["stems"]:
        name = stem["name"]
        rows.append((name, quote(stem["file"]), plots.power_picture(stems[name], rate)))
    for name, address, decibels in rows:
        image = _image(
            plots.spectrogram(decibels, picture.max(), seconds, rate), f"{name} spectrogram"
        )
        parts.append(_section(name, f'<audio controls src="{address}"></audio>{image}'))

    found = '<p class="note">None: no spatial cue was used.</p>'
    if placed := [stem for stem in report["stems"] if "gains" in stem]:
        found = _image(plots.directions(placed, source["channels_used"]), "directions")
    curves = _section("Cost", _image(plots.costs(report["fits"]), "cost")) if report["fits"] else ""
    parts.append(f'<div class="row">{_section("Directions", found)}{curves}</div>')
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title} - audiosep</title><style>{_STYLE}</style>\n"
        + "\n".join(parts)
        + "\n</html>\n"
    )


def _scores(scores: Report) -> str:
    rows = [_row("th", ["reference", "stem", *HEADINGS.values()])]
    notes = [f"In dB. {scores['variant']}. The floor is the SDR of not separating at all."]
    for stem in scores["stems"]:
        figures = [figure(stem[name]) for name in HEADINGS]
        rows.append(_row("td", [stem["reference"], stem["estimate"], *figures]))
        notes += [f"{stem['reference']}: {why}." for why in dict.fromkeys(stem["reasons"].values())]
    if left := scores["unmatched_references"] + scores["unmatched_estimates"]:
        notes.append(f"Not paired: {', '.join(left)}.")
    table = f"<table>{''.join(rows)}</table>"
    return _section("Scores", f'{table}<p class="note">{_text(" ".join(notes))}</p>')


def _row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells) + "</tr>"


def _section(heading: str, body: str) -> str:
    return f"<section><h2>{_text(heading)}</h2>{body}</section>"


def _image(png: bytes, description: str) -> str:
    return f'<img alt="{_text(description)}" src="{_data("image/png", png)}">'


def _data(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{b64encode(content).decode()}"


def _text(text: object) -> str:
    return escape(plain(text))
