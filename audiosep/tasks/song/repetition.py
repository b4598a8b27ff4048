"""What a song plays again: each frame's likes, looked for minutes before and after it.

Rafii and Pardo, "Music/voice separation using the similarity matrix". Here frames are compared only
where the voice is not, so that a verse finds the same bar under other words, or under none.
"""

import numpy as np

from audiosep.dsp.stft import OVERLAP, Stft
from audiosep.run import Run
from audiosep.runtime import threads
from audiosep.runtime.arrays import Index, Real, energy
from audiosep.runtime.signal import Signal
from audiosep.tasks.song.spectrogram import Spectrogram

REACH_SECONDS = 300
"""How far to look either way. It bounds the memory and the work, however long the recording."""

SHORTEST_SECONDS = 5
"""A shorter recording has nothing to compare."""

_APART_SECONDS = 1.5
"""Anything nearer may be the same sung note."""

_LIKES = 11
_GROUP = 6
"""Of so many frames in a row, only the best counts."""

_PAGE = 1024
"""Frames that are read at once."""

_BATCH = 128
_TOP_HZ = 5000


class Repeats:
    """The magnitudes of `channels` of a `whole` recording, read as they come within reach."""

    def __init__(self, whole: Signal, channels: list[int], stft: Stft, level: float) -> None:
        self._whole, self._channels, self.stft, self._level = whole, channels, stft, level
        self._pages: dict[int, Real] = {}

    def likes(
        self, view: Spectrogram, spans: list[slice], level: float, trust: Real
    ) -> Real | None:
        """For each frame of `view`, the median magnitudes of its likes; `None` if there are few.

        `view` shows `spans` of the recording, divided by `level`. Bins count by their `trust`.
        """
        hop, scale = self.stft.hop, np.float32(level / self._level)
        own = _samples(spans, (np.arange(view.magnitudes.shape[1]) - 1) * hop) // hop
        first, heard = self._around(int(own[-1]), len(view.magnitudes))
        apart = _APART_SECONDS * self.stft.rate / hop
        short = self._whole.shape[1] < SHORTEST_SECONDS * self.stft.rate
        if short or len(heard) < 2 * apart + _LIKES * _GROUP:
            return None

        # The weighted distance, but for a term that is the same for all, is one product.
        bands = _bands(view.stft.frequencies)
        theirs, ours = np.sqrt(heard @ bands), np.sqrt(scale * view.magnitudes.T @ bands)
        centre, weights = theirs.mean(0), trust.T @ bands
        keys = np.hstack([theirs - centre, -0.5 * (theirs - centre) ** 2])
        queries = np.hstack([(ours - centre) * weights, weights])
        found = np.empty(view.magnitudes.shape[::-1], np.float32)

        def search(start: int) -> None:
            batch = slice(start, start + _BATCH)
            best = _best(keys @ queries[batch].T, own[batch] - first, apart)
            found[batch] = _median(list(heard[best.T]))

        threads.each(search, range(0, len(found), _BATCH))
        return np.ascontiguousarray(found.T) / scale

    def _around(self, frame: int, bins: int) -> tuple[int, Real]:
        """The number of the first frame within reach of `frame`, and them all (time, frequency)."""
        reach = int(REACH_SECONDS * self.stft.rate / self.stft.hop)
        last = min(frame + reach, (self._whole.shape[1] - 1) // self.stft.hop)
        wanted = range(max(frame - reach, 0) // _PAGE, last // _PAGE + 1)
        self._pages = {
            k: self._pages[k] if k in self._pages else self._read(k, bins) for k in wanted
        }
        heard = np.concatenate(list(self._pages.values()))
        return wanted[0] * _PAGE, heard[: len(heard) // _GROUP * _GROUP]

    def _read(self, page: int, bins: int) -> Real:
        hop, margin = self.stft.hop, min(page * _PAGE, OVERLAP)
        start = (page * _PAGE - margin) * hop
        audio = self._whole[:, start : ((page + 1) * _PAGE + OVERLAP) * hop][self._channels]
        spectra = self.stft.forward(audio / np.float64(self._level))[:, :bins]
        return np.sqrt(energy(spectra[..., margin + 1 : margin + 1 + _PAGE]).mean(0)).T.copy()


def with_repeats(run: Run, stft: Stft) -> Run:
    """The run, with the recording's `Repeats` as its survey. Later blocks inherit what it reads."""
    survey, place = run.survey(Repeats), run.place
    if survey and survey.stft == stft:
        return run
    return run.knowing(survey=Repeats(place.whole, run.channels.kept, stft, place.level))


def novelty(run: Run, view: Spectrogram, trust: Real) -> Real | None:
    """The share of each bin that its frame's likes lack; `None` if the recording is too short.

    The run comes from `with_repeats`. Frames are alike if the bins that have our `trust` are.
    """
    repeats = run.survey(Repeats)
    assert repeats
    repeated = repeats.likes(view, run.place.spans, run.place.level, trust)
    return None if repeated is None else np.maximum(1 - repeated / view.magnitudes, 0)


def _samples(spans: list[slice], positions: Index) -> Index:
    """Where in the recording the `positions` of its `spans`, put end to end, come from."""
    ends = np.cumsum([span.stop - span.start for span in spans])
    positions = positions.clip(0, ends[-1] - 1)
    which = np.searchsorted(ends, positions, side="right")
    return positions + (np.array([span.stop for span in spans]) - ends)[which]


def _bands(hertz: Real) -> Real:
    """Means (bin, band) over pairs of bins at the bottom, and over ever more of them above."""
    band = (64 * np.log1p(np.arange(len(hertz)) / 128)).astype(int)
    members = band[:, None] == np.arange(band[hertz <= _TOP_HZ].max() + 1)
    return (members / members.sum(0)).astype(np.float32)


def _best(scores: Real, own: Index, apart: float) -> Index:
    """For each column of `scores`, the best rows that lie `apart` from its `own`."""
    groups = scores.reshape(-1, _GROUP, len(own))
    peaks = np.ascontiguousarray(groups.max(1).T)
    peaks[np.abs((np.arange(len(groups)) + 0.5) * _GROUP - own[:, None]) < apart] = -np.inf
    chosen = np.argpartition(peaks, -_LIKES)[:, -_LIKES:]
    return chosen * _GROUP + groups[chosen, :, np.arange(len(own))[:, None]].argmax(-1)


def _median(arrays: list[Real]) -> Real:
    """Entry by entry. For so few, dropping the largest again and again beats sorting."""
    for _ in range(len(arrays) // 2 + 1):
        largest = arrays.pop()
        for k, other in enumerate(arrays):
            arrays[k], largest = np.minimum(other, largest), np.maximum(other, largest)
    return largest
