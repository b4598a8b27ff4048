"""Time differences of arrival (TDOA), from the onsets that reverberation has not yet reached.

Every patch (one band of one frame) gets a GCC-PHAT function for each microphone: Knapp and Carter,
"The generalized correlation method for estimation of time delay". A path is one TDOA for each
microphone, and paths are picked to explain the most patches. A peak picker would miss a source
that owns few of them, and would take the side lobes of a strong one for sources.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from audiosep.dsp.gcc import phat
from audiosep.dsp.stft import Stft
from audiosep.models.spatial import Tdoas
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Index, Real, energy

_WINDOW_MS = 32
_EDGES_HZ = (60, 1000, 3000, 8001)
_FRAMES = 700
"""Those with the clearest onsets are searched."""

_LAGS = np.linspace(-6e-3, 6e-3, 1537)
"""Delays tried, in seconds: microphones may be up to 2 m apart."""

MOST_COUNTED, ECHOES = 8, 3
"""Paths that may be sources; and those picked after them, which show how much an echo explains."""

_FAINTEST, _CLEAR = 0.05, 4
"""An instrument explains at least this part of what the first does, and so many times an echo's."""

BANDS = len(_EDGES_HZ) - 1


def estimate_tdoas(audio: Real, rate: float, sources: int | None) -> Tdoas:
    """The paths of `sources` sources in `audio` (channel, sample), or of two or more, counted."""
    search = TdoaSearch(audio, rate)
    return search.paths(sources or max(search.count, 2))


class TdoaSearch:
    """The paths that might explain `audio` (channel, sample), in at most so many `frames`.

    A `hasty` search chooses them from every other frame.
    """

    def __init__(
        self, audio: Real, rate: float, frames: int = _FRAMES, *, hasty: bool = False
    ) -> None:
        self._middle = (len(audio) - 1) // 2
        self._correlation, self._levels, self._mass, self.times = _patches(
            audio, rate, self._middle, frames, 1 + hasty
        )
        """Of each patch, in seconds."""

    @cached_property
    def candidates(self) -> Index:
        """Lags (path, other channel): those at which some patch peaks."""
        peaks = threads.each(lambda one: one.argmax(0), self._correlation)
        return np.unique(np.transpose(peaks), axis=0)

    @cached_property
    def scores(self) -> Real:
        """How much (candidate, patch) each explains of each patch."""
        return self._fit(self.candidates)

    @cached_property
    def _greedy(self) -> list[int]:
        return self._best(MOST_COUNTED + ECHOES)

    @property
    def ranked(self) -> Real:
        """The `scores` of the best path, then of the best addition to it, and so on."""
        return self.scores[self._greedy]

    @property
    def count(self) -> int:
        """Sources are the paths that explain clearly more than the echoes picked after them."""
        gains = np.diff(np.maximum.accumulate(self.ranked).sum(1), prepend=0)
        real = (gains[:-ECHOES] > _FAINTEST * gains[0]) & (
            gains[:-ECHOES] > _CLEAR * gains[ECHOES:]
        )
        return int(max([1, *np.flatnonzero(real) + 1]))

    def paths(self, sources: int | Sequence[int]) -> Tdoas:
        """So many that explain the most together, greedily and then by swaps; or some `ranked`."""
        if isinstance(sources, int):
            chosen = self._best(sources)
            for j in 2 * list(range(sources)):
                chosen[j] = _best_addition(self.scores, chosen[:j] + chosen[j + 1 :])
        else:
            chosen = [self._greedy[k] for k in sources]
        lags = self.candidates[chosen]
        for _ in range(3):  # As in k-means: each path moves to the peak of the patches it wins.
            score = self._fit(lags)
            members = score * (score == score.max(0))
            lags = (self._correlation @ members.T).argmax(1).T
        paths = self.along(lags, members)
        return paths.taking(paths.left_to_right())

    def of_patches(self, members: Real) -> Tdoas:
        """For each row of `members` (path, patch), the path at the peak of those patches."""
        weights = members * np.sqrt(self._mass)
        return self.along((self._correlation @ weights.T).argmax(1).T, weights)

    def along(self, lags: Index, members: Real) -> Tdoas:
        """The paths with `lags` (path, other channel), and the levels of their `members`."""
        gains = (members @ self._levels.T).astype(float) + 1e-12
        delays = np.insert(_LAGS[lags], self._middle, 0, axis=1)
        return Tdoas(delays, gains / np.linalg.norm(gains, axis=1, keepdims=True))

    def _best(self, count: int) -> list[int]:
        chosen: list[int] = []
        while len(chosen) < count:
            chosen.append(_best_addition(self.scores, chosen))
        return chosen

    def _fit(self, lags: Index) -> Real:
        """How well (path, patch) the paths with `lags` (path, other channel) explain each patch."""
        total = sum(c[lag] for c, lag in zip(self._correlation, lags.T, strict=True))
        return np.maximum(total / len(self._correlation), 0) ** 2 * np.sqrt(self._mass)


def _patches(
    audio: Real, rate: float, middle: int, most: int, every: int
) -> tuple[Real, Real, Real, Real]:
    """GCC against `middle` (other channel, lag, patch), levels (channel, patch), weights, seconds.

    The patches run through the frames of one band, and then those of the next.
    """
    stft = Stft.lasting(_WINDOW_MS, rate)
    spectra = stft.forward(audio, stft.band(0, _EDGES_HZ[-1]).stop, every)
    power = energy(spectra).sum(0) + np.float32(1e-12)
    before = np.maximum(*(np.roll(power, lag // every, axis=1) for lag in (2, 4)))
    audible = power / (power + 1e-5 * power.mean() + 0.05 * power.mean(1, keepdims=True))
    weights = np.maximum(1 - 4 * before / power, 0) ** 2 * audible
    frames = np.argsort(-weights.sum(0), kind="stable")[: most * 8 // max(len(audio), 8)]

    correlation = np.empty((len(audio) - 1, len(_LAGS), BANDS, len(frames)), np.float32)

    def in_band(k: int) -> tuple[Real, Real]:
        band = stft.band(_EDGES_HZ[k], _EDGES_HZ[k + 1] - 1)
        x, own, level = (one[..., band, :].take(frames, -1) for one in (spectra, weights, power))
        share, size = own / ((mass := own.sum(0)) + TINY), np.abs(x)
        phases = phat(x)
        part = np.delete(phases, middle, axis=0) * (phases[middle].conj() * share)
        parts = np.concatenate([part.real, part.imag], axis=1)
        np.matmul(_waves(stft, band.start, band.stop), parts, out=correlation[:, :, k])
        return (size * (share / np.sqrt(level))).sum(1), mass

    widest_first = threads.each(in_band, range(BANDS)[::-1])
    levels, mass = zip(*widest_first[::-1], strict=True)
    times = np.tile((every * frames - 1) * stft.hop / rate, BANDS)
    flat = correlation.reshape(*correlation.shape[:2], len(times))
    return flat, np.concatenate(levels, -1), np.concatenate(mass), times


@lru_cache(BANDS)
def _waves(stft: Stft, first: int, last: int) -> Real:
    """(lag, 2 x bin): from the real and then the imaginary parts of these bins, to a GCC."""
    angle = (2 * np.pi * np.outer(_LAGS, stft.frequencies[first:last])).astype(np.float32)
    return np.concatenate([np.cos(angle), -np.sin(angle)], axis=1)


def _best_addition(score: Real, chosen: list[int]) -> int:
    return int(np.maximum(score, score[chosen].max(0, initial=0)).sum(1).argmax())
