"""Pictures, as PNG unless they say otherwise. Needs the `plot` extra."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import imsave

from audiosep.dsp.resample import between
from audiosep.dsp.stft import Stft
from audiosep.files.report import Report
from audiosep.files.text import plain
from audiosep.runtime.arrays import TINY, Real, energy
from audiosep.runtime.signal import Signal

_COLUMNS, _ROWS = 1200, 200
_RANGE_DB = 80


def power_picture(audio: Signal, rate: int) -> Real:
    """Decibels (frequency, time) of `audio` (channel, sample), pooled to a screen's width."""
    stft = Stft.lasting(64, rate)
    pooled = -(-audio.shape[1] // (stft.hop * _COLUMNS))
    size, columns = 100 * pooled * stft.hop, []
    for start in range(0, audio.shape[1], size):
        power = energy(stft.forward(audio[:, start : start + size + stft.size])).mean(0)
        frames = min(100 * pooled, power.shape[1] - 3)
        columns.append(
            np.maximum.reduceat(power[:, 2 : 2 + frames], range(0, frames, pooled), axis=1)
        )
    return 10 * np.log10(np.hstack(columns) + TINY)


def shown_hertz(rate: int) -> tuple[float, float]:
    """The bottom and top of a spectrogram."""
    return min(40, rate / 8), rate / 2


def spectrogram(decibels: Real, top: float, rate: int) -> bytes:
    """A picture without margins, on a log frequency axis, with `top` as the brightest level."""
    rows = (
        np.geomspace(*shown_hertz(rate), _ROWS, endpoint=False) / (rate / 2) * (len(decibels) - 1)
    )
    pooled = np.maximum.reduceat(decibels, rows.round().astype(int))
    levels = np.where(np.gradient(rows)[:, None] > 1, pooled, between(decibels, rows))
    encoded = io.BytesIO()
    imsave(encoded, levels[::-1], top - _RANGE_DB, top, "magma", "png")
    return encoded.getvalue()


def directions(stems: list[Report], channels: list[int]) -> bytes:
    """Each source by its level and delay between the outer two of the `channels` used."""
    axes = _axes(5, 3)
    for stem in stems:
        pan = np.degrees(np.arctan2(abs(stem["gains"][-1]), abs(stem["gains"][0])))
        delays = stem.get("delays_ms", [0])
        axes.plot(pan, delays[-1] - delays[0], "o", markersize=9, label=stem["name"])
    first, last = channels[0], channels[-1]
    axes.set(xlim=(-4, 94), xticks=[0, 15, 30, 45, 60, 75, 90])
    axes.set(xlabel=f"pan in degrees: 0 is channel {first}, 90 is channel {last}")
    axes.set(ylabel=f"delay of channel {last}, ms")
    axes.margins(y=0.3)
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    return _encoded(axes)


def walks(stems: list[Report], channels: list[int]) -> bytes:
    """Each source's delay between the outer two of the `channels` in time; level if it stays."""
    axes = _axes(5, 3)
    for k, stem in enumerate(stems):
        steps, style = stem.get("path", [stem]), {"color": f"C{k}", "label": stem["name"]}
        delays = [step["delays_ms"][-1] - step["delays_ms"][0] for step in steps]
        if "path" in stem:
            axes.plot([step["seconds"] for step in steps], delays, ".", **style)
        else:
            axes.axhline(delays[0], **style)
    axes.set(xlabel="seconds", ylabel=f"delay of channel {channels[-1]}, ms")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    return _encoded(axes)


def costs(fits: list[Report]) -> bytes:
    """Each fit's cost, from its own first value, since windows differ by a constant."""
    axes = _axes(5, 3)
    for fit in fits:
        cost = np.array(fit["cost"])
        axes.plot(np.arange(len(cost)) + 1, cost - cost[0], label=fit["name"])
    axes.set(xlabel="iteration", ylabel="change in cost")
    axes.locator_params(axis="x", integer=True)
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    return _encoded(axes)


def weights(marginals: dict[str, list[float]], threshold: float) -> bytes:
    """The weight of each component and shift, with the line above which they count."""
    figure = Figure(figsize=(10, 3), layout="constrained")
    labels = "component", "time shift", "frequency shift"
    for k, (label, values) in enumerate(zip(labels, marginals.values(), strict=True)):
        axes, ticks = figure.add_subplot(1, 3, k + 1), np.arange(len(values)) + (k == 0)
        axes.bar(ticks, values)
        axes.axhline(threshold * max(values), color="C3", linestyle="--")
        axes.set(xlabel=label, xticks=ticks, ylabel="" if k else "share of the bins explained")
    return _encoded(axes)


def comparison(variants: list[Report], labels: list[str], kind: str) -> bytes:
    """Each variant's mean and difference, with their intervals, and a dot for each recording."""
    figure = Figure(figsize=(10, 1.2 + 0.35 * len(variants)), layout="constrained")
    means = figure.add_subplot(1, 2, 1, xlabel="SDR in dB")
    changes = figure.add_subplot(1, 2, 2, xlabel="difference from the first, in dB", sharey=means)
    first = variants[0]["recordings"]
    for k, row in enumerate(variants):
        own = row["recordings"]
        paired = [own[name] - first[name] for name in own if name in first and k]
        for axes, dots, mean, ends in (
            (means, [*own.values()], row["sdr"], row["interval"]),
            (changes, paired, row["difference"], row["difference_interval"]),
        ):
            axes.plot(dots, len(dots) * [k], ".", color="0.6", alpha=0.5)
            if mean is not None:
                axes.errorbar(mean, k, xerr=ends and (ends[1] - ends[0]) / 2, fmt="oC0", capsize=4)
    names = (
        one + " (failed)" * (row["sdr"] is None) for one, row in zip(labels, variants, strict=True)
    )
    means.set_yticks(range(len(labels)), [plain(one) for one in names], parse_math=False)
    means.set_ylim(len(labels) - 0.5, -0.5)
    changes.axvline(0, color="0.3", linewidth=0.8)
    changes.tick_params(labelleft=False)
    return _encoded(means, kind)


def _axes(width: float, height: float) -> Axes:
    return Figure(figsize=(width, height), layout="constrained").add_subplot()


def _encoded(axes: Axes, kind: str = "png") -> bytes:
    encoded = io.BytesIO()
    assert isinstance(axes.figure, Figure)
    axes.figure.savefig(encoded, format=kind, dpi=130)
    return encoded.getvalue()
