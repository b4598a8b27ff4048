"""From a mixture of any length to its stems: choose the route, and run it block by block."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from msgspec import structs

from audiosep.decision import Decision
from audiosep.errors import PresetError
from audiosep.guides import Guide
from audiosep.pipeline import blocks
from audiosep.pipeline.account import Account
from audiosep.pipeline.dereverb import without_reverb
from audiosep.pipeline.dispatch import dispatch
from audiosep.pipeline.memory import block_samples, blocks_at_once
from audiosep.pipeline.prepare import Mixture, Prepared
from audiosep.pipeline.route import Route, choose_route, misfit
from audiosep.preset.idle import idle_keys
from audiosep.preset.resolve import PresetLike, Resolved, as_tables, resolve
from audiosep.preset.schema.base import Preset
from audiosep.run import Findings, Log, Progress, Run, Stems
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Signal, combine
from audiosep.starts.auto import as_good_as_mono, surveyed

if TYPE_CHECKING:
    from audiosep.tasks.room.turns import Meter

Collect = Callable[[Iterator[Real]], Sequence[Signal]]
"""Joins pieces (source, channel, sample) into whole stems, in memory or elsewhere."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """How to separate."""

    preset: PresetLike
    overrides: Mapping[str, Any]
    guides: tuple[Guide, ...] = ()
    seed: int = 0
    progress: Progress | None = None
    dereverb: bool = False
    aligned: bool = False
    """Whether the channels come from recorders that were out of step."""

    def __post_init__(self) -> None:
        if not isinstance(self.seed, int | np.integer) or self.seed < 0:
            raise PresetError(f"'seed' must be a whole number from 0 up, not {self.seed!r}.")
        for key in self.overrides:
            if key.partition(".")[0] == "train":
                raise PresetError(f"--set: '{key}' is for train-bases; train the bases again.")


def separate(
    audio: Signal, rate: float, request: Request, collect: Collect
) -> tuple[dict[str, Signal], Account]:
    """The stems (channel, sample) of `audio` by name, and how they were made."""
    asked = resolve(request.preset, request.overrides)
    if request.dereverb and asked.preset.method != "dereverb":

        def again(part: Signal, **changes: Any) -> tuple[dict[str, Signal], Account]:
            return separate(part, rate, replace(request, dereverb=False, **changes), collect)

        return without_reverb(audio, again, request.progress)
    with threads.one_blas_thread():
        mixture = Mixture(audio, rate, request.guides, request.seed)
        first, warnings = mixture.part(mixture.sample()), mixture.channels.warnings
        route = Route(asked, "it was asked for", first.run)
        survey = partial(surveyed, first.run, aligned=request.aligned)
        if asked.preset.method == "auto":
            route = choose_route(first.run if request.guides else survey(), asked)
        elif _adapted(asked.preset, first.run).cue:
            route = route._replace(run=survey())
            if cue := _adapted(asked.preset, route.run).cue:
                warnings = warnings + misfit(route.run, cue)
        chosen, reason, run, rival = route
        progress = (
            _part(request.progress, 0, 2, "the likelier route") if rival else request.progress
        )
        named, found, log, meter = _fitted(mixture, first, run, chosen, collect, progress)
        if rival:
            # Where the evidence is even, the mean of two routes loses less than the wrong one.
            progress = _part(request.progress, 1, 2, "the other route")
            others = _fitted(mixture, first, run, rival[0], collect, progress)[0]
            blend = partial(_blend, share=np.float32(rival[1]))
            named = {name: combine(blend, stem, others[name]) for name, stem in named.items()}
            reason = f"{reason}, but not surely, so '{rival[0].name}' has a part of {rival[1]:.0%}"
    timeline, turns = list(found.timeline), found.turns
    if meter:
        from audiosep.tasks.room.turns import find_turns, in_turn

        heard = find_turns(named, rate, meter, noisy=not turns)
        turns = turns or in_turn(heard)  # Panned sources may be the parties of a call.
        timeline = heard if turns else []
    return named, Account(
        route=chosen.name,
        reason=reason,
        preset=as_tables((asked if rival else chosen).preset),
        positions=dict(zip(named, found.positions, strict=False)),
        channels=mixture.channels.kept,
        fits=log.fits,
        order=found.order._asdict() if found.order else None,
        warnings=[*idle_keys(chosen), *warnings, *found.warnings, *found.doubts],
        doubts=list(found.doubts),
        decisions=[one.described() for one in found.decisions],
        timeline=timeline,
        turns=turns,
        model=found.models,
    )


def _fitted(
    mixture: Mixture,
    sample: Prepared,
    run: Run,
    chosen: Resolved,
    collect: Collect,
    progress: Progress | None,
) -> tuple[dict[str, Signal], Findings, Log, "Meter | None"]:
    """The whole stems of one preset. The `run` is the `sample`'s, with all that is known by now.

    There is a meter if who speaks when is still to be found in the stems.
    """
    panned, meter = chosen.preset.cue == "directions", None
    preset = _adapted(chosen.preset, run)
    chosen, first = chosen._replace(preset=preset), sample
    digest = spans = blocks.spans(
        mixture.audio.shape[1], block_samples(preset, mixture), mixture.rate
    )
    if long := len(spans) > 1:
        digest = mixture.digest_for(preset)
    if digest != mixture.sample():
        first = mixture.part(digest)
        run = first.run.deciding(*run.known.decisions).doubting(*run.known.doubts)
    log = Log(_part(progress, 0, len(spans) + 1) if long else progress)
    stems = _run(replace(run, log=log, digest=long), first, chosen)
    pieces, later = iter([stems.audio]), list[Decision[Any]]()
    if long:
        parts = _blocks(mixture, spans, chosen, stems, progress, later)
        pieces = blocks.crossfade(parts, mixture.rate)
    if (stems.found.turns or panned) and not stems.found.timeline:
        from audiosep.tasks.room.turns import Meter

        pieces = (meter := Meter(mixture.rate)).passing(pieces)
    named = dict(zip(stems.names, collect(pieces), strict=True))
    return named, stems.found.amended(later), log, meter


def _adapted(preset: Preset, run: Run) -> Preset:
    """Its form for one channel, if that needs no cue and the channels are as good as copies."""
    single, usual = (preset.for_input(n, guided=bool(run.guides)) for n in (1, len(run.audio)))
    return single if not single.cue and single != usual and as_good_as_mono(run) else usual


def _blend(stem: Real, other: Real, share: np.float32) -> Real:
    return stem + share * (other - stem)


def _blocks(
    mixture: Mixture,
    spans: list[slice],
    chosen: Resolved,
    anchors: Stems,
    progress: Progress | None,
    decisions: list[Decision[Any]],
) -> Iterator[Real]:
    """Each span's stems, in the order of the digest's, which are the `anchors`.

    What is decided on the way is added to `decisions`.
    """
    preset = structs.replace(chosen.preset, sources=len(anchors.names))
    digest = mixture.digest if preset.needs_digest else []
    lead = sum(span.stop - span.start for span in digest)
    named = len(preset.stems) or sum(len(guide.names) for guide in mixture.guides)
    at_once = blocks_at_once(preset, mixture, spans[0])

    def separated(k: int) -> tuple[Real, Sequence[Decision[Any]]]:
        steps = _part(progress, k + 1, len(spans) + 1) if at_once == 1 else None
        part = mixture.part([*digest, spans[k]])
        run = replace(part.run, log=Log(steps), known=anchors.found)
        stems, found, *_ = _run(run, part, chosen._replace(preset=preset))
        if digest:
            stems[named:] = blocks.in_order(stems[named:], anchors.audio[named:])
        return stems[..., lead:], found.decisions

    for k, (stems, own) in enumerate(threads.ahead(separated, range(len(spans)), at_once), 1):
        decisions += own
        if step := _part(progress, k, len(spans) + 1):
            step(1, "")
        yield stems


def _run(run: Run, part: Prepared, chosen: Resolved) -> Stems:
    try:
        stems = dispatch(run, chosen.preset)
    except PresetError as error:
        raise PresetError(f"{chosen.name}: {error}") from None
    if run.digest and not chosen.preset.needs_digest:
        return stems
    return part.restore(stems, last_is_rest=bool(chosen.preset.stems))


def _part(progress: Progress | None, index: int, count: int, name: str = "") -> Progress | None:
    if progress is None:
        return None
    return lambda done, step: progress((index + done) / count, name or f"block {index + 1}/{count}")
