"""From stems or cleaned tracks to what is delivered: a mix, clips, a rate, a layout, a loudness."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from audiosep.checks import MAX_RATE
from audiosep.dsp import loudness as bs1770
from audiosep.dsp.excerpts import evenly
from audiosep.dsp.smoothing import extreme, smoothed, triangle
from audiosep.errors import PresetError
from audiosep.metrics.names import canonical
from audiosep.pipeline.account import Account
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Lazy, Signal, combine, gram

CEILING = -1.0
"""In dBTP, for a file that is brought to a loudness."""

MARGIN = 0.2
"""Meters differ by less than this, in dB."""

TALKING = ("speech", "vocals", "dry")
"""Of the stems that a preset names, those that can hold a talker."""

_MOST_GAIN_DB = 60
_INVERTED = -0.9
_LEAST_SAID_DB = 0.05

_RARE, _MOST_DIPS = 0.002, 3
"""Peaks that an encoder raises in up to this share of the blocks are bursts. The sound is turned
down around each, so many times at most, and only then the ceiling of the whole."""

_DIP_BLOCKS, _DIP_SPARE_DB = 6, 0.4
"""To either side of a burst, which fills a frame of the codec; and how far under it must come."""


@dataclass(frozen=True)
class Finish:
    """What differs between the audio as it was separated and as it is delivered."""

    loudness: float | None = None
    rate: int | None = None
    mono: bool = False

    def __post_init__(self) -> None:
        if self.loudness is not None and not -60 <= self.loudness <= -5:
            raise PresetError(f"--loudness is in LUFS, from -60 to -5, not {self.loudness:g}.")
        if self.rate is not None and not (1000 <= self.rate <= MAX_RATE and self.rate % 1 == 0):
            raise PresetError(
                f"--rate is in whole hertz, from 1000 to {MAX_RATE}, not {self.rate}."
            )


def summed(signals: Sequence[Signal], gains: Sequence[float]) -> Lazy:
    """Signals (channel, sample) of one length at their `gains`. Mono goes to every channel."""
    channels = max(map(len, signals))

    def fetch(start: int, stop: int) -> np.ndarray:
        parts = (
            one[:, start:stop] * np.float32(g) for one, g in zip(signals, gains, strict=True) if g
        )
        return reduce(np.add, parts, np.zeros((channels, stop - start), np.float32))

    return Lazy((channels, signals[0].shape[1]), fetch)


def check_gains(decibels: Mapping[str, float]) -> None:
    for name, gain in decibels.items():
        if not gain <= _MOST_GAIN_DB:
            raise PresetError(
                f"the gain of '{name}' can be at most {_MOST_GAIN_DB} dB, not {gain}."
            )


def remix(stems: Mapping[str, Signal], decibels: Mapping[str, float]) -> Lazy:
    """The sum of all the `stems`. Those that `decibels` names are at that gain."""
    check_gains(decibels)
    gains = dict.fromkeys(map(canonical, stems), 1.0)
    for name, gain in decibels.items():
        if canonical(name) not in gains:
            raise PresetError(f"there is no stem '{name}'; choose from {', '.join(stems)}.")
        gains[canonical(name)] = 10 ** (gain / 20)
    return summed([*stems.values()], [*gains.values()])


def in_mono(audio: Signal, speakers: int = 0) -> Signal:
    """The mean of the channels, less a subwoofer. One that is wired the wrong way round, and would
    cancel the loudest, is turned over."""
    if len(audio) == 1:
        return audio
    heard = evenly(audio.shape[1], 1 << 14, min(-(-audio.shape[1] >> 14), 64))
    products = gram(np.hstack([audio[:, span] for span in heard]))
    powers = products.diagonal()
    opposed = products[powers.argmax()] < _INVERTED * np.sqrt(powers * powers.max())
    counted = bs1770.channel_weights(len(audio), speakers) > 0
    weights = (np.where(opposed, -1, 1) * counted / counted.sum()).astype(np.float32)
    return combine(lambda part: np.einsum("c,cn->n", weights, part)[None], audio)


class Level(NamedTuple):
    """How a file came out. Its figures are in LUFS, dBTP and dB, and `None` for silence."""

    loudness: float | None
    true_peak: float | None
    gain_db: float
    limited_db: float
    """The most by which the limiter turned it down."""
    nearly_empty: bool

    def warnings(self, name: str, target: float) -> list[str]:
        if self.nearly_empty or self.loudness is None or self.true_peak is None:
            return [f"{name} is nearly empty, so it was not raised to {target:g} LUFS."]
        faults = {
            f"was limited by up to {self.limited_db:.1f} dB, to keep its peaks under {CEILING:g} "
            "dBTP": self.limited_db >= _LEAST_SAID_DB,
            f"has {self.loudness:.1f} LUFS, which is as near to {target:g} as its peaks allow": (
                abs(self.loudness - target) > MARGIN
            ),
            f"peaks at {self.true_peak:.1f} dBTP once it is encoded": self.true_peak > CEILING,
        }
        return [f"{name} {fault}." for fault, found in faults.items() if found]


class Leveller:
    """Brings `audio` (channel, sample) to a `target` loudness.

    It is nearly empty, and is not raised, if it is quieter than the `floor` says, in LUFS.
    """

    def __init__(
        self,
        audio: Signal,
        rate: float,
        target: float,
        speakers: int = 0,
        floor: Callable[[], float] | None = None,
        margin: float = MARGIN,
    ) -> None:
        self._audio, self._levels = audio, bs1770.measure(audio, rate, speakers)
        own = self._levels.loudness
        self._empty = own == -math.inf or bool(floor and own < target and own < floor())
        self._target, self._aim, self._ceiling = target, target, CEILING - margin
        self._dips: list[Real] = []
        self._solve()

    def _solve(self) -> None:
        aim = None if self._empty else self._aim
        gains, self._gain_db = bs1770.gains_for(self._levels, aim, self._ceiling)
        self._gains = reduce(np.multiply, self._dips, gains)
        self._result = self._levels.under(self._gains)

    @property
    def audio(self) -> Lazy:
        return bs1770.amplified(self._audio, self._gains, self._levels.size)

    @property
    def level(self) -> Level:
        found = self._result.loudness, self._result.true_peak
        loudness, peak = (round(one, 2) if math.isfinite(one) else None for one in found)
        limited = max(self._gain_db - 20 * math.log10(self._gains.min()), 0)
        return Level(loudness, peak, round(self._gain_db, 2), round(limited, 2) + 0, self._empty)

    def mended(self, decoded: bs1770.Levels, again: bool) -> bool:
        """Take note of what a lossy encoder made of `audio`. If that is amiss, and it may be
        encoded `again`, `audio` changes to make up for it, and this is true."""
        lost = 0 if self._empty else self._result.loudness - decoded.loudness
        over, self._result = decoded.true_peak - (CEILING - MARGIN), decoded
        off = abs(self._target + lost - self._aim) >= MARGIN * 0.75
        if not again or (over <= 0 and not off):
            return False
        excess = decoded.peaks[: len(self._levels.peaks)] / 10 ** ((CEILING - MARGIN) / 20)
        if 0 < np.mean(excess > 1) <= _RARE and len(self._dips) < _MOST_DIPS:
            self._dips.append(_dip(excess, len(self._gains)))
        elif over > 0:
            sent = self._levels.under(self._gains).true_peak
            self._ceiling = min(self._ceiling, sent) - over - MARGIN
        if off:  # Any other gain would make the encoder burst in other places.
            self._aim = self._target + lost
        self._solve()
        return True


def _dip(excess: Real, edges: int) -> Real:
    """Gains (edge,) that undo an `excess` (block,) where it is over 1, and are 1 elsewhere."""
    cuts = np.where(excess > 1, excess * 10 ** (_DIP_SPARE_DB / 20), 1)
    cuts = np.pad(cuts, (0, edges - len(cuts)), constant_values=1)
    return smoothed(1 / extreme(cuts, _DIP_BLOCKS, np.maximum), triangle(1), ends="edge")


def turns_of(
    stems: Mapping[str, Signal], rate: float, account: Account
) -> list[tuple[str, float, float]]:
    """A stem's name, a start and an end in seconds: as found or labelled, or else as heard."""
    from audiosep.tasks.room.turns import find_turns

    events = [event for event in account.timeline if event[3] is None]
    if not (events or account.turns):
        talkers = _talkers(stems)
        events = [one for one in find_turns(stems, rate) if one[0] in talkers]
    seconds = next(iter(stems.values())).shape[1] / rate
    spans = {(name, max(start, 0), min(end, seconds)) for name, start, end, _ in events}
    kept = (one for one in spans if one[0] in stems and one[2] - one[1] >= 0.01)
    return sorted(kept, key=lambda turn: (*turn[1:], turn[0]))


def _talkers(names: Collection[str]) -> list[str]:
    named = [name for name in names if name in TALKING]
    return named or [name for name in names if name not in ("noise", "reverb")]
