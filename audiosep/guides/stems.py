"""Rough stems from anywhere, brought to the recording's rate, time and level."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from audiosep.checks import as_channels
from audiosep.dsp.clock import Clock, on_clock
from audiosep.dsp.excerpts import evenly
from audiosep.dsp.gcc import gcc_phat
from audiosep.dsp.stft import Stft
from audiosep.errors import InputError
from audiosep.guides import Guide
from audiosep.guides.names import stem_names
from audiosep.runtime.arrays import Complex, Real, energy
from audiosep.runtime.signal import Lazy, Signal

_LAG_SECONDS = 0.25
_PIECES, _PIECE_SECONDS = 24, 2
"""How much of a long recording is compared with its guides."""
_ACCOUNTED = 0.01
"""Guides that leave less than this part of the mixture's power account for it."""
_RELATED = 0.002
"""A guide is in the mixture if it explains this much, against what all of them leave."""
_WINDOW_MS = 64
_MOST_LEAK = 4
"""Against the leak-free rest. A guide with more is little but the mixture, and is left alone."""


class Given(NamedTuple):
    name: str
    audio: Signal
    rate: float
    where: object
    lead: float = 0
    """Seconds of it that come before the recording."""


class RoughStems(Guide):
    kind, route = "guide", ("guided", "rough stems were given")
    advice = ": rough stems, as from another separator or a denoiser"

    def __init__(self, stems: Sequence[Given], mixture: Signal, rate: float) -> None:
        self._names = stem_names([one.name for one in stems], "guide", "--guide")
        samples, size = mixture.shape[1], max(int(_PIECE_SECONDS * rate), 1)
        pieces = evenly(samples, size, min(-(-samples // size), _PIECES))
        heard = _joined(mixture, pieces)
        self._stems = [_aligned(one, heard, pieces, rate) for one in stems]

        # Guides with other channels are compared in mono, with the downmix that suits them best.
        channels = len(mixture)
        self._mono = any(len(one) != channels for one in self._stems)
        self._gains: Real = np.ones(len(stems))
        guides = self.audio(pieces)
        mixes = [np.eye(channels)]
        if self._mono:
            mixes = [np.full((1, channels), 1 / channels), *np.eye(channels)[:, None]]
        fits = [_fit(guides, mix @ heard) for mix in mixes]
        best = int(np.argmin([left for _, left, _ in fits]))
        self._gains, left, foreign = fits[best]
        self.downmix: Real = mixes[best]
        """Makes the guides' channels from the mixture's."""
        self.complete = len(stems) > 1 and left < _ACCOUNTED
        """Whether they account for the mixture."""
        self.leaks: Real = np.zeros(len(stems))
        """How much of the mixture to take from each, once it has its gain."""
        for j in set() if self.complete else set(range(len(stems))) - set(foreign):
            factor, self.leaks[j] = _purified(
                self._gains[j] * guides[j], self.downmix @ heard, rate
            )
            self._gains[j] *= factor
        self.warnings = [
            f"{one.where} is {short:.1f} s shorter than the recording; it counts as silent there."
            for one in stems
            if (short := samples / rate + one.lead - one.audio.shape[1] / one.rate) > 0.3
        ]
        self.warnings += [
            f"{stems[j].where} does not seem to come from this recording." for j in foreign
        ]

    @classmethod
    def from_arrays(cls, stems: Mapping[str, Any], mixture: Signal, rate: float) -> Self:
        if not isinstance(stems, Mapping):
            raise InputError("'guide' must be a mapping from names to audio.")
        given = []
        for name, stem in stems.items():
            paired = isinstance(stem, tuple) and len(stem) == 2 and np.ndim(stem[0]) > 0
            (audio, own), where = stem if paired else (stem, rate), f"the guide {name!r}"
            given.append(Given(str(name), as_channels(audio, own, where), own, where))
        return cls(given, mixture, rate)

    @property
    def names(self) -> list[str]:
        return self._names

    def audio(self, spans: Sequence[slice]) -> Real:
        """(source, channel, sample) in float64, for these samples of the recording end to end."""
        stems = [_joined(stem, spans) for stem in self._stems]
        stems = [stem.mean(0, keepdims=True) if self._mono else stem for stem in stems]
        return self._gains[:, None, None] * np.array(stems)


def _joined(audio: Signal, spans: Sequence[slice]) -> Real:
    return np.hstack([audio[:, span] for span in spans], dtype=float)


def _aligned(given: Given, heard: Real, pieces: Sequence[slice], rate: float) -> Lazy:
    """The guide without any constant lag behind the `pieces` that were `heard`."""
    lead, reach = round(given.lead * rate), int(_LAG_SECONDS * rate)
    own = _joined(_resampled(given, rate, lead), pieces).mean(0)
    size = 1 << (len(own) + reach).bit_length()
    cross = np.fft.rfft(own, size) * np.fft.rfft(heard.mean(0), size).conj()
    lags = np.arange(-reach, reach + 1)
    match = np.abs(gcc_phat(cross, size, floor=1e-3 * np.abs(cross).mean() + 1e-200))[lags]
    clear = match.max() > max(12 * np.median(match), 1.25 * match[reach])
    return _resampled(given, rate, lead + clear * int(lags[match.argmax()]))


def _resampled(given: Given, rate: float, shift: int) -> Lazy:
    """The guide at `rate`, from sample `shift` on, with zeros beyond its ends."""
    return on_clock(given.audio, given.rate, Clock.line(lead=shift / rate), rate, 1 << 62)


def _fit(guides: Real, mixture: Real) -> tuple[Real, float, list[int]]:
    """The guides' gains, the part of the `mixture` that they leave, and those not in it."""
    rows, target = guides.reshape(len(guides), -1), mixture.ravel()
    norms, total = np.linalg.norm(rows, axis=1), np.linalg.norm(target)
    if not total:
        return np.zeros(len(rows)), 1, []
    rows, target = rows / np.where(norms, norms, 1)[:, None], target / total
    weights = np.linalg.solve(rows @ rows.T + 1e-6 * np.eye(len(rows)), rows @ target)
    left = float(np.sum((target - weights @ rows) ** 2))
    related, own = weights**2 > _RELATED * left, np.minimum(norms / total, 1)
    # One that is not in the waveform may still have the right spectrum, so it keeps its own level.
    gains = np.where(related, weights, own) * total / np.where(norms, norms, np.inf)
    foreign = ~related & ((own > 0.1) | ~related.any())
    return gains, left, np.flatnonzero(foreign).tolist()


def _purified(guide: Real, mixture: Real, rate: float) -> tuple[float, float]:
    """`a` and `b`, so that `a guide - b mixture` is the source at its level, without an even leak.

    Least squares takes a leak for part of the source, and turns the guide up. But most of a
    source's power lies in bins that it owns, where the guide's true level shows; and so does the
    rest's, where the leak shows. A denoiser with a limit or a dry mix has just such a leak.
    """
    if not (level := np.abs(mixture).max()):
        return 1, 0
    g, x = Stft.lasting(_WINDOW_MS, rate).forward(np.array([guide[:2], mixture[:2]]) / level)
    gain = _usual_ratio(x, g)
    rest = x - gain * g
    leak = _usual_ratio(gain * g, rest)
    if gain <= 0 or energy(rest).sum() < _ACCOUNTED * energy(x).sum() or not 0 < leak < _MOST_LEAK:
        leak = 0
    return (gain if gain > 0 else 1) * (1 + leak), leak


def _usual_ratio(above: Complex, below: Complex) -> float:
    """The median of their ratio in each bin, weighted by the power `below`."""
    weights = energy(below).ravel().astype(float) + 1e-30
    ratios = (above * below.conj()).real.ravel() / weights
    return float(np.quantile(ratios, 0.5, weights=weights, method="inverted_cdf"))
