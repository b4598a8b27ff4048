"""The player: one transport, and a row for the mixture and each stem. `player.js` drives it."""

import math
from collections import defaultdict
from pathlib import Path
from urllib.parse import quote

from audiosep.files import plots
from audiosep.files.encode import Encoding, encode
from audiosep.files.page.markup import embedded, image, text
from audiosep.files.report import Report
from audiosep.files.turns import Timeline
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Signal

_LARGEST_EMBEDDED = 300 * 2 * 48_000
"""Samples, of all the channels. A larger mixture is played from its own file."""

_KEYS = (
    "<kbd>Space</kbd> plays and pauses, <kbd>&larr;</kbd> <kbd>&rarr;</kbd> move by a second, or "
    "ten with <kbd>Shift</kbd>, and <kbd>Home</kbd> goes back. <kbd>1</kbd> to <kbd>9</kbd> solo a "
    "stem, or mute it with <kbd>Shift</kbd>. <kbd>M</kbd> switches to the mixture."
)
_STEPS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)
"""Seconds between the ruler's marks."""


def draw(report: Report, mixture: Signal, stems: dict[str, Signal], timeline: Timeline) -> str:
    rate = report["input"]["rate"]
    seconds, whole = mixture.shape[1] / rate, plots.power_picture(mixture, rate)
    events = defaultdict(list)
    for event in timeline:
        events[event[0]].append(event)

    def picture(name: str, decibels: Real) -> str:
        png = plots.spectrogram(decibels, whole.max(), rate)
        return f'<div class="picture">{image(png, f"{name} spectrogram")}{_hertz(rate)}</div>'

    sound = _mixture(report["input"], mixture)
    switch = _button("mixture", "Listen", "Listen to the mixture") if sound else ""
    rows = [_row("whole", "mixture", switch + sound, picture("mixture", whole))]
    for stem in report["stems"]:
        name = stem["name"]
        controls = _button("solo", "Solo", f"Solo {name}") + _button("mute", "Mute", f"Mute {name}")
        start = f' data-start="{stem["start"]}"' if stem.get("start") else ""
        controls += f'<audio preload="auto"{start} src="{quote(stem["file"])}"></audio>'
        lane = picture(name, plots.power_picture(stems[name], rate))
        rows.append(_row("stem", name, controls, lane + _events(events.pop(name, []), seconds)))
    rows += [_row("unheard", name, "", _events(own, seconds)) for name, own in events.items()]
    return (
        f'<div id="player" data-seconds="{seconds}"><div class="track" id="transport">'
        '<div class="controls"><button id="play">Play</button><span id="clock"></span></div>'
        '<div class="lane" id="ruler" role="slider" tabindex="0" aria-label="Position" '
        f'aria-valuemin="0" aria-valuemax="{seconds:.1f}">{_ruler(seconds)}</div></div>'
        f'{"".join(rows)}</div><p id="trouble" class="warning" role="status"></p>'
        f'<p class="note">{_KEYS}</p>'
    )


def _mixture(source: Report, mixture: Signal) -> str:
    """Its audio element; none for a long one that no single file holds."""
    rate, path = source["rate"], Path(source["path"])
    if math.prod(mixture.shape) <= _LARGEST_EMBEDDED:
        address = embedded("audio/wav", encode(mixture, rate, Encoding("wav", "16")))
        return f'<audio preload="auto" src="{address}"></audio>'
    if source["together"] or source["track"] or not path.is_absolute():
        return ""
    return f'<audio preload="auto" data-start="{source["start"]}" src="{path.as_uri()}"></audio>'


def _row(kind: str, name: str, controls: str, lane: str) -> str:
    return (
        f'<div class="track {kind}"><div class="controls"><h2>{text(name)}</h2>{controls}</div>'
        f'<div class="lane">{lane}</div></div>'
    )


def _button(kind: str, face: str, label: str) -> str:
    return f'<button class="{kind}" aria-pressed="false" aria-label="{text(label)}">{face}</button>'


def _ruler(seconds: float) -> str:
    step = next((one for one in _STEPS if seconds / one <= 10), math.ceil(seconds / 36000) * 3600)
    marks = ""
    for at in (k * step for k in range(math.ceil(0.96 * seconds / step))):
        label = f"{at:g} s" if seconds < 60 else f"{at // 60:.0f}:{at % 60:02.0f}"
        marks += f'<span style="left:{100 * at / seconds:.2f}%">{label}</span>'
    return marks


def _hertz(rate: int) -> str:
    low, high = plots.shown_hertz(rate)
    return "".join(
        f'<span style="bottom:{100 * math.log(at / low, high / low):.1f}%">{label}</span>'
        for at, label in ((100, "100 Hz"), (1000, "1 kHz"), (10_000, "10 kHz"))
        if low < at < high / 1.3
    )


def _events(events: Timeline, seconds: float) -> str:
    """Labels and turns as bars, and notes as a piano roll."""
    if not events:
        return ""
    pitches = [pitch for *_, pitch in events if pitch is not None]
    top, rows = max(pitches, default=0), max(pitches, default=0) - min(pitches, default=0) + 1
    rows, bars = max(rows, 12) if pitches else 1, ""
    for name, start, end, pitch in events:
        y, height = (0, rows) if pitch is None else (top - pitch, 1)
        about = f"{name}, {start:.2f} to {end:.2f} s" + f", MIDI note {pitch}" * (pitch is not None)
        bars += (
            f'<rect x="{start:.3f}" width="{end - start:.3f}" y="{y}" height="{height}">'
            f"<title>{text(about)}</title></rect>"
        )
    kind = "notes" if pitches else "turns"
    return (
        f'<svg class="{kind}" viewBox="0 0 {seconds} {rows}" preserveAspectRatio="none" role="img" '
        f'aria-label="When {text(events[0][0])} sounds">{bars}</svg>'
    )
