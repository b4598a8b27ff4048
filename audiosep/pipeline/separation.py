"""From a mixture of any length to its stems: choose the route, and run it block by block."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from msgspec import structs

from audiosep.errors import PresetError
from audiosep.guides import Guide
from audiosep.pipeline import blocks
from audiosep.pipeline.account import Account
from audiosep.pipeline.dereverb import without_reverb
from audiosep.pipeline.dispatch import dispatch
from audiosep.pipeline.memory import block_samples
from audiosep.pipeline.prepare import Mixture, Prepared
from audiosep.pipeline.route import choose_route, misfit
from audiosep.preset.idle import idle_keys
from audiosep.preset.resolve import PresetLike, Resolved, as_tables, resolve
from audiosep.run import Log, Progress, Run, Stems
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Signal
from audiosep.starts.auto import surveyed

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
    chosen, reason = resolve(request.preset, request.overrides), "it was asked for"
    if request.dereverb and chosen.preset.method != "dereverb":

        def again(part: Signal, **changes: Any) -> tuple[dict[str, Signal], Account]:
            return separate(part, rate, replace(request, dereverb=False, **changes), collect)

        return without_reverb(audio, again, request.progress)
    with threads.one_blas_thread():
        mixture = Mixture(audio, rate, request.guides, request.seed)
        first, warnings = mixture.part(sample := mixture.sample()), mixture.channels.warnings
        run = first.run
        if chosen.preset.method == "auto":
            run = run if run.guides else surveyed(run)
            chosen, reason = choose_route(run, chosen)
        elif cue := chosen.preset.cue:
            warnings = warnings + misfit(run := surveyed(run), cue)

        preset = chosen.preset.for_input(len(run.audio), guided=bool(run.guides))
        working = chosen._replace(preset=preset)
        digest = spans = blocks.spans(audio.shape[1], block_samples(preset, mixture), rate)
        if long := len(spans) > 1:
            digest = mixture.digest_for(preset)
        if digest != sample:
            run = (first := mixture.part(digest)).run
        log = Log(_part(request.progress, 0, len(spans) + 1) if long else request.progress)
        stems = _run(replace(run, log=log, digest=long), first, working)
        pieces = iter([stems.audio])
        if long:
            pieces = blocks.crossfade(
                _blocks(mixture, spans, working, stems, request.progress), rate
            )
        named = dict(zip(stems.names, collect(pieces), strict=True))
    timeline = list(stems.found.timeline)
    if stems.found.turns:
        from audiosep.room import find_turns

        timeline = find_turns(named, rate)
    return named, Account(
        route=chosen.name,
        reason=reason,
        preset=as_tables(chosen.preset),
        positions=dict(zip(stems.names, stems.found.positions, strict=False)),
        channels=run.channels.kept,
        fits=log.fits,
        order=stems.found.order._asdict() if stems.found.order else None,
        warnings=[*idle_keys(chosen), *warnings, *stems.found.warnings, *stems.found.doubts],
        doubts=list(stems.found.doubts),
        decisions=[one.described() for one in stems.found.decisions],
        timeline=timeline,
        turns=stems.found.turns,
        model=stems.found.models,
    )


def _blocks(
    mixture: Mixture,
    spans: list[slice],
    chosen: Resolved,
    anchors: Stems,
    progress: Progress | None,
) -> Iterator[Real]:
    """Each span's stems, in the order of the digest's, which are the `anchors`."""
    preset = structs.replace(chosen.preset, sources=len(anchors.names))
    digest = mixture.digest if preset.needs_digest else []
    lead = sum(span.stop - span.start for span in digest)
    named = len(preset.stems) or sum(len(guide.names) for guide in mixture.guides)
    for k, span in enumerate(spans):
        part, log = mixture.part([*digest, span]), Log(_part(progress, k + 1, len(spans) + 1))
        run = replace(part.run, log=log, known=anchors.found)
        stems = _run(run, part, chosen._replace(preset=preset)).audio
        if digest:
            stems[named:] = blocks.in_order(stems[named:], anchors.audio[named:])
        yield stems[..., lead:]


def _run(run: Run, part: Prepared, chosen: Resolved) -> Stems:
    try:
        stems = dispatch(run, chosen.preset)
    except PresetError as error:
        raise PresetError(f"{chosen.name}: {error}") from None
    if run.digest and not chosen.preset.needs_digest:
        return stems
    return part.restore(stems, last_is_rest=bool(chosen.preset.stems))


def _part(progress: Progress | None, index: int, count: int) -> Progress | None:
    if progress is None:
        return None
    return lambda done, step: progress((index + done) / count, f"block {index + 1}/{count}")
