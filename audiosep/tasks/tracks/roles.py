"""Does each microphone have a source of its own?

Such a source reaches its own microphone first. So where a channel is the loudest, its correlation
with any other has a peak on the early side. If it only has the one that the other's source makes,
there is a single source, however the gains are set.
"""

from typing import Literal, NamedTuple

import numpy as np

from audiosep.dsp.gcc import gcc_phat
from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import TINY, Complex, Index, Real

TYPICAL = 1 / 16
"""The power of a leak between neighbours."""

_SAME_MS, _APART_MS, _FURTHER_MS = 0.25, 0.5, 1.0
"""Delays that are equal, two that can be told apart, and a third of a metre more."""

_LONGEST_MS = 30

_EARLY = 0.55
"""The early peak against the other's. In simulated rooms it is over 0.75 with a source of its own,
even for a quiet player in unison with loud ones, and nearly always under 0.45 without."""

_CLEAR = 6
"""Standard deviations of a peak that is no chance."""


class Role(NamedTuple):
    """The likeliest thing that a channel is, if it is no close microphone of its own source."""

    kind: Literal["twin", "far", "copy", "mix"]
    other: int | None
    """The channel whose source a twin hears, or of which it is a copy."""
    evidence: float
    """The logarithm of the odds for that."""


def roles(powers: Real, cross: Complex, stft: Stft, levels: Real, sources: Index) -> list[Role]:
    """One for each channel, from the leaks' `powers` (channel, channel) and their phases `cross`.

    `cross` is (frequency, channel, channel), summed where the last channel is the loudest.
    """
    delays, evidence = np.array([_shares(cross, i, stft) for i in range(len(powers))]).swapaxes(
        0, 1
    )
    least = np.where(np.abs(delays) > _SAME_MS, TYPICAL**2, 2 * TYPICAL)
    both = powers * powers.T * (sources[:, None] != sources)
    evidence = np.minimum(evidence, 2 * np.log(both / least + 1e-6))
    evidence[delays <= -_FURTHER_MS] = np.log(TINY)  # It is the other that has no source.
    evidence[sources[:, None] == sources] = -np.inf
    later = (evidence > 0) & (delays >= _FURTHER_MS)
    several = np.array([len(set(sources[row])) > 1 for row in later])
    far = several | (later & (levels[:, None] < levels)).any(1)
    evidence[np.ix_(~far, far)] = np.log(TINY)
    return [
        Role("far", None, float(row.max()))
        if is_far
        else Role("twin", int(row.argmax()), float(row.max()))
        for row, is_far in zip(evidence, far, strict=True)
    ]


def _shares(cross: Complex, i: int, stft: Stft) -> tuple[Real, Real]:
    """How many ms later `i` hears each other's source, and the evidence that it has no own."""
    theirs, mine = (
        np.abs(gcc_phat(one, stft.size, 0.5)) for one in (cross[:, i].T, cross[:, :, i].T.conj())
    )
    lags = 1000 * np.fft.fftfreq(stft.size) * stft.size / stft.rate
    delays = lags[theirs.argmax(1)][:, None]
    shared = (mine * (np.abs(lags - delays) <= _SAME_MS)).max(1)
    early = (lags < np.minimum(delays - _APART_MS, _SAME_MS)) & (lags > -_LONGEST_MS)
    rival = np.maximum((mine * early).max(1) / _EARLY, _CLEAR * mine.std(1))
    return delays[:, 0], 4 * np.log((shared + TINY) / (rival + 1e-12))
