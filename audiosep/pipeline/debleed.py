"""Take the bleed out of close microphones: survey the whole recording, then clean it in blocks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from audiosep.decision import Decision
from audiosep.dsp.clock import on_clock
from audiosep.dsp.sinc import GOOD
from audiosep.pipeline.align import Arrangement, arrange, listed
from audiosep.pipeline.blocks import crossfade, spans
from audiosep.run import Progress
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Index, Real
from audiosep.runtime.signal import Lazy, Signal, combine
from audiosep.tasks.tracks import Leaks, Role, Take, measure, own_sound

Store = Callable[[Iterator[Any]], Sequence[Signal]]
"""Holds pieces that follow each other, each a list of arrays, and gives the whole of each array."""

_STRETCH_SECONDS, _STRETCHES = 10, 12
"""The survey hears about this many stretches, and at least one for each track."""

_BLOCK_SECONDS = 10, 60
"""The shortest block that shows the paths, and the longest over which people keep their places."""

_BLOCK_VALUES = 20_000_000
"""Samples of all channels, in all the blocks that are in hand. Each takes about 50 bytes."""

_ALIGNING = 0.1
"""Its part of the progress."""

_NEARLY_ALL = 0.15
"""A channel that keeps less than this part of its energy is warned of."""


class _Tally(NamedTuple):
    """Energies by channel. `heard` is (channel, channel): in the first, from the second."""

    before: Real
    removed: Real
    kept: Real
    heard: Real

    @classmethod
    def of(cls, channels: int) -> "_Tally":
        before, removed, kept = np.zeros((3, channels))
        return cls(before, removed, kept, np.zeros((channels, channels)))


@dataclass(frozen=True)
class Bleed:
    """What was taken out of one track."""

    removed_db: float | None
    """Its level against the track as it came; `None` if nothing was taken out."""
    sources: dict[str, float]
    """Whose it was: estimated shares by the other tracks' names, greatest first, from 1% up."""


class Debled(NamedTuple):
    cleaned: dict[str, Signal]
    """By the recordings' names, each with its own rate, start and length."""
    arrangement: Arrangement
    bleed: dict[str, Bleed]
    """By the tracks' names."""
    warnings: list[str]
    doubts: list[str]
    """Those of the warnings that say that the result may be poor."""
    decisions: list[dict[str, Any]]


def debleed(
    takes: Mapping[str, Take],
    widths: Mapping[str, int],
    strength: float,
    store: Store,
    progress: Progress | None = None,
    *,
    align: bool = True,
) -> Debled:
    """Clean the `takes`, whose channels in order are those of tracks with these `widths`.

    The bleed is found on a common clock, and only it is resampled, to be taken from each original.
    """
    report = progress or (lambda *_: None)
    found = arrange(takes, lambda done, step: report(_ALIGNING * done, step), align=align)
    names, tracks = list(widths), np.repeat(np.arange(len(widths)), list(widths.values()))
    rate = max(take.rate for take in takes.values())
    audio = found.side_by_side(rate, samples := found.extent(rate), GOOD)
    with threads.one_blas_thread():
        report(_ALIGNING, "measuring the leaks")
        leaks, tally = _survey(audio, rate, tracks), _Tally.of(len(audio))
        cuts = np.cumsum([len(take.audio) for take in takes.values()])[:-1]
        pieces = _bleed(audio, rate, leaks, strength, tally, report)
        bleeds = store(np.split(piece, cuts) for piece in pieces)

    cleaned = {}
    for (name, take), bleed in zip(takes.items(), bleeds, strict=True):
        clock = found.clock(name).since(samples.start / rate).inverse
        back = on_clock(bleed, rate, clock, take.rate, take.audio.shape[1], GOOD)
        cleaned[name] = combine(np.subtract, take.audio, back)
    member = tracks == np.arange(len(widths))[:, None]
    whose = member @ (tally.heard * np.square(leaks.levels, dtype=float)) @ member.T
    rows = zip(member @ tally.before, member @ tally.removed, whose, strict=True)
    accounts = {name: _account(*row, names) for name, row in zip(names, rows, strict=True)}
    return Debled(cleaned, found, accounts, *_verdict(names, tracks, leaks, tally))


def _bleed(
    audio: Signal, rate: float, leaks: Leaks, strength: float, tally: _Tally, report: Progress
) -> Iterator[Real]:
    """What to take from `audio` (channel, sample), piece by piece. It adds to the `tally`."""
    used = np.flatnonzero(leaks.powers.any((0, 1)) | leaks.powers.any((0, 2)))
    powers, levels = leaks.powers[:, used][:, :, used].copy(), leaks.levels[used, None]
    block = np.clip(_BLOCK_VALUES / len(audio), *rate * np.array(_BLOCK_SECONDS))
    parts = spans(audio.shape[1], max(int(block), 1), rate)

    def with_bleed(part: slice) -> tuple[Real, Real]:
        both, heard = np.zeros((2, len(audio), part.stop - part.start), np.float32), 0 * tally.heard
        both[0] = audio[:, part]
        if len(used):
            given = both[0, used] / levels
            own, heard[np.ix_(used, used)] = own_sound(given, rate, powers)
            given -= own
            given *= np.float32(strength) * levels * (powers.sum((0, 2)) > 0)[:, None]
            both[1, used] = given
        return both, heard

    def blocks() -> Iterator[Real]:
        at_once = int(_BLOCK_VALUES / len(audio) / block)
        for done, (both, heard) in enumerate(threads.ahead(with_bleed, parts, at_once), 1):
            tally.heard[...] += heard
            report(_ALIGNING + (1 - _ALIGNING) * done / len(parts), "cancelling")
            yield both

    for given, bleed in crossfade(blocks(), rate):
        for total, sound in (
            (tally.before, given),
            (tally.removed, bleed),
            (tally.kept, given - bleed),
        ):
            total += np.einsum("cn,cn->c", sound, sound, dtype=float)
        yield bleed


def _survey(audio: Signal, rate: float, tracks: Index) -> Leaks:
    """The leaks, from the stretches in which each track most stands out, however rare they are."""
    second = max(round(rate), 1)
    powers = np.array(
        [
            np.square(audio[:, start : start + second], dtype=float).mean(1)
            for start in range(0, audio.shape[1], second)
        ]
    )
    scales = np.where(powers.any(0), np.sqrt(powers.mean(0)), 1)
    relative = powers / np.where(powers.any(0), powers.max(0), 1)
    prominence = relative**1.5 / (relative.sum(1, keepdims=True) + TINY)
    firsts = np.arange(0, len(powers), _STRETCH_SECONDS)
    if len(firsts) > _STRETCHES:
        ranked = np.argsort(-np.add.reduceat(prominence, firsts), axis=0, kind="stable")
        firsts = firsts[np.unique(ranked[: -(-_STRETCHES // len(audio))])]

    def stretch(first: int) -> Lazy:
        size = min(_STRETCH_SECONDS * second, audio.shape[1] - first)
        return Lazy((len(audio), size), lambda a, b: audio[:, first + a : first + b])

    return measure([stretch(first * second) for first in firsts.tolist()], rate, tracks, scales)


def _account(before: float, removed: float, whose: Real, names: list[str]) -> Bleed:
    if not removed:
        return Bleed(None, {})
    shares = whose / (whose.sum() or 1)
    order = np.argsort(-shares, kind="stable")
    sources = {names[k]: round(float(shares[k]), 2) for k in order if shares[k] >= 0.01}
    return Bleed(round(float(10 * np.log10(removed / before)), 1), sources)


def _verdict(
    names: list[str], tracks: Index, leaks: Leaks, tally: _Tally
) -> tuple[list[str], list[str], list[dict[str, Any]]]:
    """The warnings, those of them that are doubts, and the decisions."""
    roles = {
        name: max((leaks.roles[c] for c in channels), key=lambda role: role.evidence)
        for k, name in enumerate(names)
        if len(channels := np.flatnonzero((tracks == k) & (tally.before > 0)))
    }

    def being(kind: str) -> list[str]:
        return [name for name, role in roles.items() if role.kind == kind and role.evidence > 0]

    def about(some: list[str], one: str, several: str) -> list[str]:
        return [f"{listed(some)} {several if some[1:] else one}."] if some else []

    notes = about([name for name in names if name not in roles], "is silent", "are silent")
    notes += about(
        being("mix"),
        "is a mix of other tracks, so it was left as it is",
        "are mixes of other tracks, so they were left as they are",
    )
    doubts = []
    for source in np.unique(leaks.sources):
        group = [names[k] for k in np.unique(tracks[leaks.sources == source])]
        if len(group) - 1 > len(set(group) & set(being("copy"))):
            doubts.append(
                f"{listed(group)} seem to hear the same source, so neither was taken out "
                "of the other."
            )
        elif group[1:]:
            notes.append(f"{listed(group)} are copies of one microphone, so all keep its sound.")
    for k, name in enumerate(names):
        kept = np.min((tally.kept + TINY)[tracks == k] / (tally.before + TINY)[tracks == k])
        if kept < _NEARLY_ALL or (name in being("far") and tally.removed[tracks == k].any()):
            doubts.append(
                f"{name} has little sound of its own, and lost {-10 * np.log10(kept):.0f} dB as "
                "bleed. If it is no close microphone, leave it out, or separate the files as one."
            )
    decisions = [_decision(name, role, names, tracks).described() for name, role in roles.items()]
    return notes + doubts, doubts, decisions


def _decision(name: str, role: Role, names: list[str], tracks: Index) -> Decision[str]:
    other = "" if role.other is None else names[tracks[role.other]]
    answer = {
        "twin": f"no, it shares that of {other}",
        "far": "no, it hears the others' from afar",
        "copy": f"no, it is a copy of {other}",
        "mix": "no, it is a mix of others",
    }[role.kind]
    wired = role.kind in ("copy", "mix")
    return Decision.weighing(
        f"Does {name} have a source of its own?",
        {"yes": 0, answer: role.evidence},
        "how well short filters predict it" if wired else "whether any sound reaches it first",
    )
