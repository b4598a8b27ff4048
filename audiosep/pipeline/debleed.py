"""Take the bleed out of close microphones: survey the whole recording, then clean it in blocks.

Where a path changes, a new epoch begins, with a survey and blocks of its own.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from audiosep.decision import Decision
from audiosep.dsp.clock import Clock, on_clock
from audiosep.dsp.sinc import GOOD, ROUGH
from audiosep.pipeline.align import Arrangement, arrange, listed, when
from audiosep.pipeline.blocks import spans
from audiosep.run import Progress
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Index, Real
from audiosep.runtime.signal import Signal, combine
from audiosep.tasks.tracks import Epoch, Fault, LowEnd, Role, Take, faults, find_epochs, own_sound

Store = Callable[[Iterator[Any]], Sequence[Signal]]
"""Holds pieces that follow each other, each a list of arrays, and gives the whole of each array."""

_BLOCK_SECONDS = 10, 60
"""The shortest block that shows the paths, and the longest over which people keep their places."""

_BLOCK_VALUES = 20_000_000
"""Samples of all channels, in all the blocks that are in hand. Each takes about 50 bytes."""

_CONTEXT_SECONDS, _SEAM_SECONDS = 0.25, 0.02
"""How far an epoch's blocks hear beyond a change, and how long they fade into the next one's."""

_PAUSE_SECONDS = 1
"""If the first recorder misses more, the common clock is that of one that does not."""

_JOINED_SECONDS = 5
"""Faults that lie closer are named as one."""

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
    faults: list[Fault]

    @classmethod
    def of(cls, channels: int) -> "_Tally":
        before, removed, kept = np.zeros((3, channels))
        return cls(before, removed, kept, np.zeros((channels, channels)), [])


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
    laid = _unbroken(found)
    audio = laid.side_by_side(rate, samples := laid.extent(rate), GOOD)
    with threads.one_blas_thread():
        report(_ALIGNING, "measuring the leaks")
        low = min(rate, LowEnd.RATE)
        bass = LowEnd.of(laid.side_by_side(low, laid.extent(low), ROUGH), low)
        epochs, tally = find_epochs(audio, rate, tracks, bass), _Tally.of(len(audio))
        cuts = np.cumsum([len(take.audio) for take in takes.values()])[:-1]
        pieces = _bleed(audio, rate, epochs, strength, tally, report)
        bleeds = store(np.split(piece, cuts) for piece in pieces)

    cleaned, clocks = {}, list[Clock]()
    for (name, take), bleed in zip(takes.items(), bleeds, strict=True):
        clock = laid.clock(name).since(samples.start / rate)
        back = on_clock(bleed, rate, clock.inverse, take.rate, take.audio.shape[1], GOOD)
        cleaned[name] = combine(np.subtract, take.audio, back)
        clocks += len(take.audio) * [clock]
    member = tracks == np.arange(len(widths))[:, None]
    rows = zip(
        member @ tally.before, member @ tally.removed, member @ tally.heard @ member.T, strict=True
    )
    accounts = {name: _account(*row, names) for name, row in zip(names, rows, strict=True)}
    return Debled(cleaned, found, accounts, *_verdict(names, tracks, epochs, tally, clocks, rate))


def _unbroken(found: Arrangement) -> Arrangement:
    """On a clock that leaves out nothing, if two others went on while the first was paused."""
    lost = {name: sum(b - a for a, b in found.lost(name)) for name in found.takes}
    if sum(seconds > _PAUSE_SECONDS for seconds in lost.values()) < 2:
        return found
    first = max(lost, key=lambda name: lost[name])
    return replace(found, places=arrange({first: found.takes[first], **found.takes}).places)


def _bleed(
    audio: Signal,
    rate: float,
    epochs: list[Epoch],
    strength: float,
    tally: _Tally,
    report: Progress,
) -> Iterator[Real]:
    """What to take from `audio` (channel, sample), piece by piece. It adds to the `tally`."""
    block = np.clip(_BLOCK_VALUES / len(audio), *rate * np.array(_BLOCK_SECONDS))
    parts, context = list[tuple[slice, Epoch]](), int(_CONTEXT_SECONDS * rate)
    for epoch in epochs:
        start, stop = max(epoch.start - context, 0), min(epoch.stop + context, audio.shape[1])
        each = spans(stop - start, max(int(block), 1), rate)
        parts += [(slice(start + one.start, start + one.stop), epoch) for one in each]

    def with_bleed(job: tuple[slice, Epoch]) -> tuple[Real, Real, list[Fault]]:
        part, (*_, leaks) = job
        used = np.flatnonzero(leaks.powers.any((0, 1)) | leaks.powers.any((0, 2)))
        powers, levels = leaks.powers[:, used][:, :, used].copy(), leaks.levels[used, None]
        both, heard = np.zeros((2, len(audio), part.stop - part.start), np.float32), 0 * tally.heard
        both[0] = audio[:, part]
        if len(used):
            given = both[0, used] / levels
            own, heard[np.ix_(used, used)] = own_sound(given, rate, powers)
            given -= own
            given *= levels * (powers.sum((0, 2)) > 0)[:, None]
            both[1, used] = given
            del own, given
        wrong = list(faults(both[0], both[1], rate, leaks))
        both[1] *= np.float32(strength)
        return both, heard * np.square(leaks.levels, dtype=float), wrong

    def joined() -> Iterator[Real]:
        at_once = int(_BLOCK_VALUES / len(audio) / block)
        tail: Real = np.empty(0)
        for k, (both, heard, wrong) in enumerate(threads.ahead(with_bleed, parts, at_once)):
            (part, epoch), start = parts[k], parts[k][0].start / rate
            tally.heard[...] += heard
            tally.faults.extend(
                f._replace(start=f.start + start, stop=f.stop + start) for f in wrong
            )
            report(_ALIGNING + (1 - _ALIGNING) * (k + 1) / len(parts), "cancelling")
            if overlap := tail.shape[-1]:
                fade = overlap if epoch is parts[k - 1][1] else _SEAM_SECONDS * rate
                ramp = (np.linspace(-0.5, 0.5, overlap) * overlap / fade + 0.5).clip(0, 1)
                rising = (np.sin(np.pi / 2 * ramp) ** 2).astype(np.float32)
                both[..., :overlap] = tail + rising * (both[..., :overlap] - tail)
            end = (parts[k + 1][0].start if parts[k + 1 :] else part.stop) - part.start
            tail = both[..., end:].copy()
            yield both[..., :end]

    for given, bleed in joined():
        for total, sound in (
            (tally.before, given),
            (tally.removed, bleed),
            (tally.kept, given - bleed),
        ):
            total += np.einsum("cn,cn->c", sound, sound, dtype=float)
        yield bleed


def _account(before: float, removed: float, whose: Real, names: list[str]) -> Bleed:
    if not removed:
        return Bleed(None, {})
    shares = whose / (whose.sum() or 1)
    order = np.argsort(-shares, kind="stable")
    sources = {names[k]: round(float(shares[k]), 2) for k in order if shares[k] >= 0.01}
    return Bleed(round(float(10 * np.log10(removed / before)), 1), sources)


def _verdict(
    names: list[str],
    tracks: Index,
    epochs: list[Epoch],
    tally: _Tally,
    clocks: list[Clock],
    rate: float,
) -> tuple[list[str], list[str], list[dict[str, Any]]]:
    """The warnings, those of them that are doubts, and the decisions.

    The roles are those of the longest epoch. Times are given by the `clocks` of the channels.
    """
    leaks = max(epochs, key=lambda epoch: epoch.stop - epoch.start).leaks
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
    doubts, groups = [], defaultdict[tuple[tuple[int, ...], bool], list[tuple[float, float]]](list)
    for start, stop, (_, _, sources, each) in epochs:
        copies = tracks[[role.kind == "copy" and role.evidence > 0 for role in each]]
        for source in np.unique(sources):
            if len(group := np.unique(tracks[sources == source])) > 1:
                wired = len(group) - 1 <= np.isin(group, copies).sum()
                groups[tuple(group.tolist()), bool(wired)].append((start / rate, stop / rate))
    for (members, wired), times in groups.items():
        who = listed([names[k] for k in members])
        clock = clocks[tracks.searchsorted(members[0])]
        during = f" {_times(times, clock)}" * (len(times) < len(epochs))
        if wired:
            notes.append(f"{who} are copies of one microphone{during}, so all keep its sound.")
        else:
            doubts.append(
                f"{who} seem to hear the same source{during}, so neither was taken out "
                "of the other."
            )
    for k, name in enumerate(names):
        kept = np.min((tally.kept + TINY)[tracks == k] / (tally.before + TINY)[tracks == k])
        if kept < _NEARLY_ALL or (name in being("far") and tally.removed[tracks == k].any()):
            doubts.append(
                f"{name} has little sound of its own, and lost {-10 * np.log10(kept):.0f} dB as "
                "bleed. If it is no close microphone, leave it out, or separate the files as one."
            )
            continue
        own = [one for one in tally.faults if tracks[one.channel] == k]
        clock = clocks[tracks.searchsorted(k)]
        if left := [one for one in own if one.source != one.channel]:
            whose = listed([names[j] for j in np.unique(tracks[[one.source for one in left]])])
            doubts.append(
                f"{name} still has bleed from {whose} {_times([one[2:] for one in left], clock)}."
            )
        if lost := [one[2:] for one in own if one.source == one.channel]:
            doubts.append(f"{name} has lost most of its own sound {_times(lost, clock)}.")
    decisions = [_decision(name, role, names, tracks).described() for name, role in roles.items()]
    return notes + doubts, doubts, decisions


def _times(spans: list[tuple[float, float]], clock: Clock) -> str:
    """The `spans` of the common time, by a track's own `clock`; those that nearly touch as one."""
    joined = list[tuple[float, float]]()
    for start, stop in sorted(clock(np.array(spans)).tolist()):
        if joined and start < joined[-1][1] + _JOINED_SECONDS:
            start, stop = joined[-1][0], max(stop, joined.pop()[1])
        joined.append((start, stop))
    return when(joined)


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
