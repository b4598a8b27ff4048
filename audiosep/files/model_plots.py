"""Pictures of a fitted model, as PNG. Needs the `plot` extra."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from audiosep.models.fitted import FittedModel, FittedSource
from audiosep.runtime.arrays import TINY, Real

_RANGE_DB = 60
_PATTERNS, _COLUMNS = 100, 1200
"""The most that a picture has room for."""


def pictures(model: FittedModel) -> dict[str, bytes]:
    """For each source, its spectra beside their activations, under a title."""
    return {
        name if name.startswith(one.stem) else f"{name}, in {one.stem}": _draw(model, one)
        for name, one in model.sources.items()
    }


def _draw(model: FittedModel, source: FittedSource) -> bytes:
    figure, scale = Figure(figsize=(10, 2.6)), 20 / model.exponent
    figure.subplots_adjust(0.07, 0.18, 0.975, 0.9, 0.18)
    if found := _factors(source):
        (spectra, activations, across, up), (left, right) = (
            found,
            figure.subplots(1, 2, width_ratios=(1, 2.5)),
        )
        _show(left, _on_log_axis(left, spectra, model.hertz), scale, "spectra")
        left.set(xlabel=across)
        right.set(ylabel=up)
        left.locator_params(axis="x", integer=True, min_n_ticks=1)
        right.locator_params(axis="y", integer=True, min_n_ticks=1)
    else:
        right = figure.add_subplot()
        activations = _on_log_axis(right, source.spectrogram(), model.hertz)
    step = -(-len(model.seconds) // _COLUMNS)
    pooled = np.maximum.reduceat(activations, range(0, len(model.seconds), step), axis=1)
    _show(right, pooled, scale, "activations" if found else "spectrogram")
    ticks = np.unique(np.linspace(0, pooled.shape[1] - 1, 9).astype(int))
    right.set_xticks(ticks, [f"{max(time, 0):.1f}" for time in model.seconds[ticks * step]])
    right.set(xlabel="seconds")
    encoded = io.BytesIO()
    figure.savefig(encoded, format="png", dpi=110)
    return encoded.getvalue()


def _factors(source: FittedSource) -> tuple[Real, Real, str, str] | None:
    """Spectra that peak at one, their activations, and what the patterns of each are."""
    w, h = source.factors.get("W"), source.factors.get("H")
    if w is not None and h is not None and w.ndim == 3:  # As in Woo's figure 2.
        peaks = w.max((0, 1)) + TINY
        spectra = (w / peaks).transpose(1, 2, 0).reshape(w.shape[1], -1)
        activations = (h * peaks[:, None]).swapaxes(0, 1).reshape(-1, h.shape[2])
        across, up = (
            f"components x {n} {kind} shifts" if n > 1 else "component"
            for n, kind in ((len(w), "time"), (len(h), "pitch"))
        )
        return spectra, activations, across, up
    left, right = source.patterns()
    if left is None or right is None:
        return None
    peaks = left.max(0) + TINY
    kept = np.sort(np.argsort(-left.sum(0) * right.sum(1), kind="stable")[:_PATTERNS])
    label = "component" if len(kept) == len(peaks) else f"heaviest {len(kept)} of {len(peaks)}"
    return left[:, kept] / peaks[kept], right[kept] * peaks[kept, None], label, label


def _on_log_axis(axes: Axes, values: Real, hertz: Real) -> Real:
    """`values` (frequency, ...) in rows at equal ratios of frequency, which `axes` then names."""
    top = max(hertz[-1], 1)
    wanted = np.geomspace(min(40, top / 8), top, 400)
    rows = np.interp(wanted, hertz, np.arange(len(hertz))).round().astype(int)
    marks = [mark for mark in (10, 30, 100, 300, 1000, 3000, 10000) if wanted[0] <= mark <= top]
    axes.set_yticks(np.searchsorted(wanted, marks), list(map(str, marks)))
    axes.set(ylabel="Hz")
    return np.maximum.reduceat(values, rows)


def _show(axes: Axes, values: Real, scale: float, title: str) -> None:
    decibels = scale * np.log10(values / (values.max() + TINY) + TINY)
    axes.imshow(decibels, "magma", origin="lower", aspect="auto", vmin=-_RANGE_DB, vmax=0)
    axes.set_title(title, fontsize="medium")
