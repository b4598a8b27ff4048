"""One offline HTML page about a separation. It plays the stems from the files beside it."""

from collections.abc import Mapping
from pathlib import Path

from audiosep.files import plots
from audiosep.files.page import player
from audiosep.files.page.markup import image, section, text
from audiosep.files.report import Report, bleed_in_words
from audiosep.files.text import HEADINGS, figure, sums_in_words
from audiosep.files.turns import Timeline
from audiosep.runtime.signal import Signal, combine


def render(
    report: Report,
    mixture: Signal,
    stems: dict[str, Signal],
    timeline: Timeline = (),
    pictures: Mapping[str, bytes] | None = None,
) -> str:
    """The page for `report`. Audio is (channel, sample), and `pictures` are of the model."""
    source, route = report["input"], report["route"]
    rate, title, count = source["rate"], text(Path(source["path"]).name), source["channels"]
    parts = [
        f"<h1>{title}</h1>",
        f'<p class="note">{source["samples"] / rate:.1f} s, {rate} Hz, {count} '
        f"channel{'s' * (count > 1)}. Preset <b>{text(route['name'])}</b>, because "
        f"{text(route['reason'])}. Seed {report['seed']}, audiosep {report['version']}.</p>",
        *(f'<p class="warning">{text(warning)}</p>' for warning in report["warnings"]),
        player.draw(report, mixture, stems, timeline),
    ]
    if "scores" in report:
        parts.append(_scores(report["scores"]))
    parts.append(f'<div class="row">{_fit(report)}</div>')
    parts += [
        section(f"Model of {name}", image(png, f"model of {name}"))
        for name, png in (pictures or {}).items()
    ]
    return _page(title, parts)


def render_tracks(
    report: Report, rows: list[Report], raw: Signal, tracks: dict[str, Signal]
) -> str:
    """The page for `debleed`'s report. `raw` has all the channels as they came, and `rows` have
    each file's `name`, `file`, and the `start` in it at which the audio that is given begins."""
    title = text(", ".join(tracks))
    mixture = combine(lambda part: part.sum(0, keepdims=True), raw)
    shown = {"input": report["input"], "stems": rows}
    table = [_row("th", ["track", "bleed from", "removed"])]
    table += [_row("td", [*bleed_in_words(track)]) for track in report["tracks"]]
    parts = [
        f"<h1>{title}</h1>",
        '<p class="note">The time that all the tracks share. The mixture is their raw sum. '
        f"audiosep {report['version']}.</p>",
        *(f'<p class="warning">{text(warning)}</p>' for warning in report["warnings"]),
        player.draw(shown, mixture, tracks, ()),
        section("Bleed", f"<table>{''.join(table)}</table>"),
    ]
    return _page(title, parts)


def _page(title: str, parts: list[str]) -> str:
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title} - audiosep</title><style>\n{_beside('style.css')}</style>\n"
        + "\n".join(parts)
        + f"\n<script>\n{_beside('player.js')}</script></html>\n"
    )


def _beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _fit(report: Report) -> str:
    found = ""
    if placed := [stem for stem in report["stems"] if "gains" in stem]:
        png = plots.directions(placed, report["input"]["channels_used"])
        found += section("Directions", image(png, "directions"))
    if any("path" in stem for stem in placed):
        png = plots.walks(placed, report["input"]["channels_used"])
        found += section("Movement", image(png, "positions in time"))
    if fits := [fit for fit in report["fits"] if fit["cost"]]:
        found += section("Cost", image(plots.costs(fits), "cost"))
    return found


def _scores(scores: Report) -> str:
    rows = [_row("th", ["reference", "stem", *HEADINGS.values()])]
    notes = [f"In dB. {scores['variant']}. The floor is the SDR of not separating at all."]
    for stem in scores["stems"]:
        figures = [figure(stem[name]) for name in HEADINGS]
        rows.append(_row("td", [stem["reference"], stem["estimate"], *figures]))
        notes += [f"{stem['reference']}: {why}." for why in dict.fromkeys(stem["reasons"].values())]
    notes += sums_in_words(scores["sums"])
    if left := scores["unmatched_references"] + scores["unmatched_estimates"]:
        notes.append(f"Not paired: {', '.join(left)}.")
    table = f"<table>{''.join(rows)}</table>"
    return section("Scores", f'{table}<p class="note">{text(" ".join(notes))}</p>')


def _row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{text(cell)}</{tag}>" for cell in cells) + "</tr>"
