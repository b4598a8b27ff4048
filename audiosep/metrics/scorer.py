"""Every figure of a track's stems, and the reason for each one that is undefined."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from audiosep.metrics.bss import Decomposition, Figures
from audiosep.metrics.ratios import best_gain, si_sdr, snr
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Signal, combine, is_silent

Mode = Literal["images", "sources", "framewise"]

SILENT_REFERENCE = "the reference is silent"
_SILENT_ESTIMATE = "the estimate is silent"


@dataclass(frozen=True, kw_only=True)
class StemScore:
    """One estimate against its reference, in dB. `reasons` explains every figure that is `None`."""

    reference: str
    estimate: str
    sdr: float | None = None
    isr: float | None = None
    sir: float | None = None
    sar: float | None = None
    si_sdr: float | None = None
    isnr: float | None = None
    """Plain SNR, less the mixture's (Gao, Woo and Dlay, equation 41)."""
    sdr_improvement: float | None = None
    """SDR, less that of the mixture as the estimate."""
    floor: float | None = None
    """SDR of the mixture at its best gain: what no separation at all would score."""
    reasons: dict[str, str] = field(default_factory=dict)
    frames: dict[str, list[float | None]] | None = None
    """In framewise mode, SDR, ISR, SIR and SAR in each window."""
    frame_reasons: dict[int, str] = field(default_factory=dict)
    """Why a window, counted from 0, has undefined figures of its own."""


FIGURES = (*Figures._fields, "si_sdr", "isnr", "sdr_improvement", "floor")


class Scorer:
    """The figures of references `s` and estimates `e`, any of which may be silent.

    With no `mixture`, it is the sum of the references, if two or more of them sound.
    """

    def __init__(
        self, s: list[Signal], e: list[Signal], mixture: Signal | None, mode: Mode, rate: float
    ):
        self.sounding = [j for j, one in enumerate(s) if not is_silent(one)]
        self.unmixed = mixture is None and len(self.sounding) < 2
        if mixture is None:
            mixture = combine(lambda first, *rest: sum(rest, first), *s)
        self.s, self.e, self.mixture, self.mode = s, e, mixture, mode
        self.windows = [slice(0, mixture.shape[1])]
        if mode == "framewise" and (size := max(round(rate), 1)) < mixture.shape[1]:
            self.windows = [
                slice(k * size, (k + 1) * size) for k in range(mixture.shape[1] // size)
            ]
        if self.sounding:
            scored = [*e, mixture] if mode == "sources" else e
            self.parts = Decomposition([s[j] for j in self.sounding], scored)

    def merit(self, j: int, k: int) -> float:
        """SIR, as in BSS Eval; but SDR for unequal counts, where a small pure scrap would win."""
        if j not in self.sounding:
            return math.nan
        figures = self.parts.sources(self.sounding.index(j), k)
        return figures.sir if len(self.s) == len(self.e) and len(self.sounding) > 1 else figures.sdr

    def score(self, pairs: dict[int, int], true: list[str], guessed: list[str]) -> list[StemScore]:
        live = {j: (self.sounding.index(j), k) for j, k in pairs.items() if j in self.sounding}
        frames = {}
        if self.mode == "framewise" and live:
            found = self.parts.framewise(list(live.values()), self.windows)
            frames = dict(zip(live, found.swapaxes(1, 2), strict=True))
        scores = []
        for j, k in pairs.items():
            values = self._figures(j, k, frames.get(j)) if j in live else len(FIGURES) * [math.nan]
            figures = dict(zip(FIGURES, map(_optional, values), strict=True))
            series = zip(Figures._fields, frames.get(j, []), strict=False)
            scores.append(
                StemScore(
                    reference=true[j],
                    estimate=guessed[k],
                    reasons={n: self._reason(n, j, k) for n in FIGURES if figures[n] is None},
                    frames={name: list(map(_optional, row)) for name, row in series} or None,
                    frame_reasons=_silences(frames[j]) if j in frames else {},
                    **figures,
                )
            )
        return scores

    def _figures(self, j: int, k: int, frames: Real | None) -> list[float]:
        s, e, x, row = self.s[j], self.e[k], self.mixture, self.sounding.index(j)
        if self.mode == "sources":
            bss = self.parts.sources(row, k)
            unmixed = floor = self.parts.sources(row, len(self.e)).sdr
        else:
            bss = self.parts.images(row, k) if frames is None else Figures(*map(_median, frames))
            unmixed, floor = (
                _median(np.array([snr(s[:, w], x[:, w], gain) for w in self.windows]))
                if frames is not None
                else snr(s, x, gain)
                for gain in (1, best_gain(s, x))
            )
        gains = [snr(s, e) - snr(s, x), bss.sdr - unmixed, floor]
        return [*bss, si_sdr(s, e), *(3 * [math.nan] if self.unmixed else gains)]

    def _reason(self, figure: str, j: int, k: int) -> str:
        if j not in self.sounding:
            return SILENT_REFERENCE
        if figure == "isr" and self.mode == "sources":
            return "sources mode has no ISR"
        if figure == "sir" and len(self.sounding) == 1:
            return "one reference has no interference"
        if figure in ("isnr", "sdr_improvement", "floor") and self.unmixed:
            return "one reference does not tell what the mixture was"
        if figure != "floor" and is_silent(self.e[k]):
            return _SILENT_ESTIMATE
        if figure in ("floor", "sdr_improvement") and is_silent(self.mixture):
            return "the mixture is silent"
        if self.mode == "framewise":
            return "the reference or the estimate is silent in every whole window"
        return "the estimate holds nothing of any reference"


def _silences(frames: Real) -> dict[int, str]:
    sdr, *_, sar = np.isnan(frames)
    return {int(w): SILENT_REFERENCE if sdr[w] else _SILENT_ESTIMATE for w in np.flatnonzero(sar)}


def _median(values: Real) -> float:
    defined = values[~np.isnan(values)]
    return float(np.median(defined)) if defined.size else math.nan


def _optional(value: float) -> float | None:
    return None if math.isnan(value) else round(float(value), 4) + 0.0
