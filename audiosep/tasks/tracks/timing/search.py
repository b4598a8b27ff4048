"""Where, however far away, does one recording hold the sound of another?

A few probes of the shorter one are correlated with all of the longer, block by block, and vote
for a lead. Each is too short for drift to blur it. Both recordings are whitened in every bin, so
that faint bleed counts as much as a loud voice.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from audiosep.dsp.clock import Clock
from audiosep.dsp.gcc import phat
from audiosep.dsp.smoothing import box, smoothed
from audiosep.dsp.stft import SINE, Stft
from audiosep.runtime.arrays import Real
from audiosep.tasks.tracks.timing.pair import LOWEST_HZ, MOST_DRIFT, Mono, Pair

Span = tuple[float, float]

_RATE, _WINDOW_MS = 6000, 256
"""A shorter window would not whiten the gaps between the partials of held notes."""

_PROBE_SECONDS = 4

FEW, MANY = 10, 60
"""Probes: at first, and if no anchor of those holds."""

_BLOCK = 8
"""The longer recording is heard in blocks of at least so many probes' lengths."""

_CELL_SECONDS, _MOST_CELLS = 0.02, 8192
"""Leads that lie in one cell vote together."""

_TRIED = 3
"""Leads that a round offers, besides the expected ones."""

_NEARLY = 0.7
"""A lead that was expected comes first with this part of the most votes, as in music that loops."""

_RIVAL_PROBES, _RIVAL_BALLOT, _NO_CHANCE = 0.3, 0.4, 50
"""A lead fits as well as the best if this part of the best one's probes give it this part of their
votes. Only probes with so many votes count."""

_RIVAL_SECONDS, _MOST_RIVALS = 0.25, 256
"""What lies nearer is an echo."""


class Anchor(NamedTuple):
    start: float
    stop: float
    """On the first recording's clock."""
    lead: float
    """What the second's clock is ahead."""
    fits: bool = False
    """Whether it is as good as the likeliest, and beyond chance."""


def anchors(
    pair: Pair, first: Span, second: Span, expected: Collection[float], probes: int
) -> list[Anchor]:
    """Stretches that may be the same sound in these spans, the likeliest first.

    There are none if more than a few `probes` are asked for, and a few have covered all.
    """
    if first[1] - first[0] > second[1] - second[0]:
        swapped = Pair(pair.second, pair.first)
        found = anchors(swapped, second, first, [-one for one in expected], probes)
        return [Anchor(start + lead, stop + lead, -lead, fits) for start, stop, lead, fits in found]
    length = min(_PROBE_SECONDS, first[1] - first[0])
    room = first[1] - first[0] - length
    places = np.linspace(0, 1, count := min(math.ceil(room / length) + 1, probes))
    if count < FEW < probes:
        return []
    if room > probes * length:  # Recordings that overlap in part do so at an end.
        places = np.sin(np.pi / 2 * places) ** 2
    return _vote(pair, first[0] + room * places, length, second, expected)


def _vote(
    pair: Pair, starts: Real, length: float, second: Span, expected: Collection[float]
) -> list[Anchor]:
    rate, spread = min(_RATE, pair.rate), starts[-1] - starts[0]
    least, width = second[0] - starts[-1] - length, second[1] - second[0] + spread + length
    cell = math.ceil(rate * max(_CELL_SECONDS, MOST_DRIFT * spread / 2, width / _MOST_CELLS))
    heights, lags = _correlate(pair, starts, length, second, rate, cell)
    leads = second[0] - length + lags / rate - starts[:, None]
    votes = np.maximum(heights**2 - 2 * np.log(cell) - 2, 0)  # What chance reaches in a cell.
    cells = np.maximum((leads - least) * rate / cell, 0).astype(int) + 1
    ballots = np.zeros((len(starts), cells.max() + 2))
    for shift in (-1, 0, 1):
        np.maximum.at(ballots, (np.arange(len(starts))[:, None], cells + shift), votes)
    totals = np.sqrt(ballots + 1).sum(0) - len(starts)  # Many probes outweigh one repeated sound.
    hinted = [int((lead - least) * rate / cell) + 1 for lead in expected]
    hinted = [k for k in hinted if 0 <= k < len(totals)]
    totals[hinted] /= _NEARLY
    own = ballots[:, [totals.argmax()]]
    alike = ((ballots >= _RIVAL_BALLOT * own) & (own > _NO_CHANCE)).sum(0)
    rival, chosen = alike >= max(_RIVAL_PROBES * alike.max(), 2), list[int]()
    while len(chosen) < _MOST_RIVALS and totals[k := int(totals.argmax())] > 0:
        chosen.append(k)
        totals[max(k - 3, 0) : k + 4] = 0
        totals *= rival | (len(chosen) < _TRIED)
    found = list[Anchor]()
    unvoted = [k for k in hinted if all(abs(k - other) > 1 for other in chosen)]
    for rank, k in enumerate(chosen + unvoted):
        probe, at = divmod(int((heights * (np.abs(cells - k) <= 1)).argmax()), votes.shape[1])
        start, lead = float(starts[probe]), float(leads[probe, at])
        fits = rival[k] and all(abs(lead - one.lead) > _RIVAL_SECONDS for one in found if one.fits)
        if fits or rank < _TRIED or any(abs(k - other) <= 1 for other in hinted):
            found.append(Anchor(start, start + length, lead, bool(fits)))
    return found


def _correlate(
    pair: Pair, starts: Real, length: float, second: Span, rate: float, cell: int
) -> tuple[Real, Real]:
    """Each probe's highest peak in each cell of lags, (probe, cell), and at which lag it lies.

    Heights are in standard deviations. At lag 0 a probe ends where the span `second` begins.
    """
    size, lags = round(length * rate), round((second[1] - second[0] + length) * rate)
    block = 1 << (min(_BLOCK * size, lags + size) + cell).bit_length()
    step = (block - size) // cell * cell
    probes = [_whitened(pair.first, start, size, rate) for start in starts]
    spectra = np.fft.rfft(probes, block, norm="ortho").conj()
    heights, places = np.zeros((2, len(starts), -(-lags // step), step // cell))
    for k, lag in enumerate(range(0, lags, step)):
        start = second[0] - length + lag / rate
        audio = _whitened(pair.second, start, min(block, lags + size - lag), rate)
        audio[: max(size - lag, 0)] = audio[lags - lag :] = 0
        heard = np.fft.rfft(audio, block, norm="ortho")
        for j, spectrum in enumerate(spectra):
            found = np.abs(np.fft.irfft(heard * spectrum, norm="ortho")[:step]).reshape(-1, cell)
            best = found.argmax(1)
            heights[j, k] = found[np.arange(len(best)), best] / _chance(found, size / block**2)
            places[j, k] = lag + cell * np.arange(len(best)) + best
    return heights.reshape(len(starts), -1), places.reshape(len(starts), -1)


def _chance(found: Real, usual: float) -> Real:
    """The deviation of a correlation (cell, lag) around each cell: held notes raise the `usual`."""
    powers = np.einsum("kn,kn->k", found, found) / found.shape[1]
    return np.sqrt(np.maximum(smoothed(powers, box(2), ends="edge"), usual / 2))


def _whitened(sound: Mono, start: float, samples: int, rate: float) -> Real:
    frames = Stft.lasting(_WINDOW_MS, rate, SINE)
    spectra = phat(frames.forward(sound.along(Clock.line(), start, samples, rate)[None]))
    spectra[:, frames.frequencies < LOWEST_HZ] = 0
    return frames.inverse(spectra, samples)[0]
