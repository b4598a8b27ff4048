"""Who speaks when, from the talkers' stems."""

from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from audiosep.algorithms.diarization.speaker_network import FRAME_SECONDS, listen
from audiosep.dsp.smoothing import box, short_time_power, smoothed
from audiosep.guides import Stretch
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Signal, chunks

_STEP_SECONDS = 0.02
_PAUSE_SECONDS, _SHORTEST_SECONDS = 1.1, 0.2
"""A shorter pause is a breath, and does not end a turn; a shorter sound is none."""

_UNDER_OWN, _UNDER_OTHERS = 10**-2.2, 10**-1.1
"""A talker speaks if no further under their own usual level, nor under the loudest stem."""

_TRIED, _TRIED_SECONDS, _SPOKEN = 5, 6, 0.1
"""A stem is a talker's if this share of one of so many excerpts is speech."""

_OVERLAPPING = 0.3
"""Of a conversation's speech, less than this is said while another goes on."""


class Meter:
    """The stems' power in each step, taken as they are made, so that none is read back for it."""

    def __init__(self, rate: float) -> None:
        self.step, self._samples = max(round(_STEP_SECONDS * rate), 1), 0
        self._parts: list[tuple[int, Real]] = []

    def passing(self, pieces: Iterator[Real]) -> Iterator[Real]:
        """The `pieces` (source, channel, sample), which follow each other."""
        for piece in pieces:
            self.add(piece)
            yield piece

    def add(self, piece: Real) -> None:
        """Measure its outer two channels, less their means."""
        first, late = divmod(self._samples, self.step)
        outer = piece[:, :: max(piece.shape[1] - 1, 1)]
        rows = []
        for stem in outer if piece.size else ():
            centred = np.zeros((len(stem), late + stem.shape[1]))
            np.subtract(stem, stem.mean(1, keepdims=True, dtype=float), out=centred[:, late:])
            rows.append(short_time_power(centred, self.step, 0))
        self._parts += [(first, np.array(rows))] * bool(rows)
        self._samples += piece.shape[2]

    def powers(self) -> Real:
        """(source, step), smoothed over five steps."""
        powers = np.zeros((len(self._parts[0][1]), -(-self._samples // self.step)))
        for first, part in self._parts:
            powers[:, first : first + part.shape[1]] += part
        return smoothed(powers, box(2), ends="constant")


def find_turns(
    stems: Mapping[str, Signal], rate: float, meter: Meter | None = None, *, noisy: bool = False
) -> list[Stretch]:
    """In the order of their starts. The stem `noise` has none, nor has one without speech.

    A `meter` has heard them all. If they are `noisy`, their level does not tell, and all of each
    is listened to.
    """
    if meter is None:
        meter = Meter(rate)
        for parts in zip(*map(chunks, stems.values()), strict=True):
            meter.add(np.stack(parts))
    step, powers = meter.step, meter.powers()

    def of_stem(name: str, own: Real) -> list[Stretch]:
        if name == "noise" or not (leading := own[(own >= powers.max(0)) & (own > 0)]).size:
            return []
        usual = np.average(leading, weights=np.sqrt(leading))
        active = (own > _UNDER_OWN * usual) & (own > _UNDER_OTHERS * powers.max(0))
        turns = _lasting(active, step, stems[name].shape[1], rate)
        if not _speaks(stems[name], rate, turns):
            return []
        if noisy:
            silence = listen(stems[name], rate, _loudest(stems[name], rate, turns[0])).crowd[:, 0]
            frames = (np.arange(len(own)) * step / rate / FRAME_SECONDS).astype(int)
            active &= silence.take(frames, mode="clip") < np.log(0.5)
            turns = _lasting(active, step, stems[name].shape[1], rate)
        return [Stretch(name, start, end) for start, end in turns]

    each = threads.each(lambda pair: of_stem(*pair), zip(stems, powers, strict=True))
    return sorted(chain.from_iterable(each), key=lambda event: event.start)


def in_turn(events: list[Stretch]) -> bool:
    """Whether several speak in these `events`, and mostly one at a time."""
    if len({event.name for event in events}) < 2:
        return False
    starts, ends = np.array([event[1:3] for event in events]).T
    before = np.r_[0, np.maximum.accumulate(ends)[:-1]]
    overlap = np.maximum(np.minimum(ends, before) - starts, 0).sum()
    return bool(overlap < _OVERLAPPING * (ends - starts).sum())


def _lasting(
    active: NDArray[np.bool_], step: int, samples: int, rate: float
) -> list[tuple[float, float]]:
    """The start and the end of each turn, from the steps in which someone is `active`."""
    turns: list[list[float]] = []
    edges = np.flatnonzero(np.diff(active, prepend=False, append=False)).reshape(-1, 2)
    for start, end in np.minimum(edges * step, samples) / rate:
        if turns and start - turns[-1][1] < _PAUSE_SECONDS:
            turns[-1][1] = end
        else:
            turns.append([start, end])
    return [(a, b) for a, b in np.round(turns, 3).tolist() if b - a >= _SHORTEST_SECONDS]


def _loudest(stem: Signal, rate: float, turn: tuple[float, float]) -> int:
    """The channel, at the start of the `turn`."""
    start, end = turn[0], min(turn[1], turn[0] + _TRIED_SECONDS)
    return int(stem[:, int(start * rate) : int(end * rate) + 1].std(1, dtype=float).argmax())


def _speaks(stem: Signal, rate: float, turns: list[tuple[float, float]]) -> bool:
    """Whether the loudest channel has speech in the middle of any of the longest `turns`."""
    for start, end in sorted(turns, key=lambda turn: turn[0] - turn[1])[:_TRIED]:
        first = max((start + end - _TRIED_SECONDS) / 2, start)
        sound = stem[:, int(first * rate) : int(min(first + _TRIED_SECONDS, end) * rate) + 1]
        silence = listen(sound, rate, int(sound.std(1, dtype=float).argmax())).crowd[:, 0]
        if np.mean(silence < np.log(0.5)) > _SPOKEN:
            return True
    return False
