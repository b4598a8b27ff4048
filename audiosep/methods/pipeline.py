"""From a mixture of any length to its stems: choose the route, and run it block by block."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from msgspec.structs import replace

from audiosep.errors import PresetError
from audiosep.methods import blocks
from audiosep.methods.auto import choose_route, misfit
from audiosep.methods.channels import independent_channels
from audiosep.methods.dispatch import dispatch
from audiosep.methods.memory import WHOLE_SECONDS, block_samples
from audiosep.methods.prepare import Prepared
from audiosep.methods.run import Progress, Run
from audiosep.models.bases import Bases
from audiosep.recipe.resolve import Preset, resolve
from audiosep.recipe.schema.base import Auto, Common
from audiosep.recipe.schema.cascade import Cascade
from audiosep.runtime.arrays import Real
from audiosep.runtime.assignment import assign
from audiosep.runtime.signal import Signal


@dataclass
class Pipeline:
    """One separation. Once `stems` has begun to yield, the fields after `exemplar` describe it."""

    mixture: Signal
    rate: float
    preset: Preset
    seed: int = 0
    progress: Progress | None = None
    bases: Sequence[Bases] = ()
    exemplar: tuple[Real, float] | None = None
    reason: str = "it was asked for"
    names: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    first: Run = field(init=False)
    """The run on the whole mixture, or else on its digest."""

    def __post_init__(self) -> None:
        if not isinstance(self.seed, int | np.integer) or self.seed < 0:
            raise PresetError(f"'seed' must be a whole number from 0 up, not {self.seed!r}.")
        self._channels = independent_channels(self.mixture)
        self.warnings += self._channels.warnings

    def begin(self, audio: Real, progress: Progress | None = None) -> tuple[Run, Prepared]:
        """A run on `audio`, which is the mixture or a part of it."""
        prepared, rng = Prepared(audio, self.rate, self._channels), np.random.default_rng(self.seed)
        run = Run(prepared.audio, self.rate, self._channels, rng, progress)
        run.bases, run.exemplar = self.bases, self.exemplar
        return run, prepared

    def sample(self) -> Real:
        """The mixture if it is short, and otherwise its digest."""
        short = self.mixture.shape[1] <= WHOLE_SECONDS * self.rate
        return self.mixture[:, :] if short else blocks.digest(self.mixture, self.rate)

    def stems(self) -> Iterator[Real]:
        """The stems (source, channel, sample), piece after piece."""
        sample = self.sample()
        self.first, prepared = self.begin(sample, self.progress)
        if isinstance(self.preset.recipe, Auto):
            name, self.reason = choose_route(self.first, self.preset.recipe.count is not None)
            self.preset = resolve(
                name, self.preset.deferred | {"sources": self.preset.recipe.sources}
            )
        else:
            self.warnings += misfit(self.first, self.preset.recipe)
        recipe, samples = self.preset.recipe, self.mixture.shape[1]
        example = self.exemplar[0].shape[1] / self.exemplar[1] if self.exemplar else 0
        size = block_samples(recipe, self.mixture.shape, self.rate, example)
        if size < samples:
            overlap = max(int(blocks.OVERLAP_SECONDS * self.rate), 1)
            spans = blocks.spans(samples, size, overlap)
            digest = sample if sample.shape[1] < samples else blocks.digest(sample, self.rate)
            yield from blocks.crossfade(self._blocks(digest, spans), overlap)
            return
        if sample.shape[1] < samples:
            self.first, prepared = self.begin(self.mixture[:, :], self.progress)
        yield self._separate(self.first, prepared, recipe)

    def _blocks(self, digest: Real, spans: list[slice]) -> Iterator[Real]:
        recipe = self.preset.recipe
        self.first, prepared = self.begin(digest, self._part(0, len(spans) + 1))
        anchors = self._separate(self.first, prepared, recipe)
        recipe = replace(recipe, sources=len(anchors))
        if isinstance(recipe, Cascade):  # Its stems are defined by their sound, not by each other.
            digest = digest[:, :0]
        lead, fixed = digest.shape[1], len(recipe.stems) or len(self.bases)
        for k, span in enumerate(spans):
            audio = np.hstack([digest, self.mixture[:, span]])
            run, prepared = self.begin(audio, self._part(k + 1, len(spans) + 1))
            run.inherit(self.first)
            stems = self._separate(run, prepared, recipe)
            if fixed < len(stems):
                free = stems[fixed:]
                overlap = np.einsum("jcn,kcn->jk", anchors[fixed:], free[..., :lead], dtype=float)
                stems[fixed:] = free[assign(overlap[None])[0]]
            yield stems[..., lead:]

    def _separate(self, run: Run, prepared: Prepared, recipe: Common) -> Real:
        try:
            named = dispatch(run, recipe)
        except PresetError as error:
            raise PresetError(f"{self.preset.name}: {error}") from None
        self.names = list(named)
        stems = np.stack(list(named.values()))
        return prepared.restore(stems, adds_up=run.adds_up, last_is_rest=bool(recipe.stems))

    def _part(self, index: int, count: int) -> Progress | None:
        if (report := self.progress) is None:
            return None
        return lambda done, step: report((index + done) / count, f"block {index + 1}/{count}")
