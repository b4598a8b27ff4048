"""Take from the audio what no method should see, and put it back into the stems."""

from functools import cached_property

import numpy as np

from audiosep.dsp.channels import independent_channels
from audiosep.guides import Guide
from audiosep.pipeline import blocks
from audiosep.preset.schema.base import Preset
from audiosep.run import Findings, Log, Place, Run, Stems
from audiosep.runtime.arrays import Real, cached_spans
from audiosep.runtime.signal import Signal

_PAUSE_SECONDS = 0.25
"""Digital silence is shortened to twice this."""

_STRETCHES = 12

_OFFSET = 0.1
"""A mean beyond this part of the deviation is an offset, and not a source's own."""


class Mixture:
    """A whole recording (channel, sample) with its guides, from which runs are cut."""

    def __init__(self, audio: Signal, rate: float, guides: tuple[Guide, ...] = (), seed: int = 0):
        self.audio, self.rate, self.guides, self.seed = audio, rate, guides, seed
        self.channels, self.seconds = independent_channels(audio), audio.shape[1] / rate

    @cached_property
    def digest(self) -> list[slice]:
        return blocks.digest(self.audio, self.rate, thorough=True)

    @cached_property
    def glance(self) -> list[slice]:
        """A quicker digest, which may miss a source."""
        return blocks.digest(self.audio, self.rate, thorough=False)

    @cached_property
    def places(self) -> list[slice]:
        """A digest for learning where the sources are."""
        from audiosep.tasks.room.stretches import telling_stretches

        return telling_stretches(self.audio, self.rate, self.channels.kept, _STRETCHES)

    def digest_for(self, preset: Preset) -> list[slice]:
        if preset.learns_places:
            return self.places
        return self.digest if preset.needs_digest or len(self.audio) > 1 else self.glance

    def sample(self) -> list[slice]:
        """All of it if it is short, and otherwise a digest."""
        channels, samples = self.audio.shape
        if self.seconds <= blocks.WHOLE_SECONDS and (channels <= 2 or channels * samples < 6e6):
            return [slice(0, samples)]
        return (
            self.places
            if len(self.channels.kept) > 2
            else self.digest
            if channels > 1
            else self.glance
        )

    def part(self, spans: list[slice]) -> "Prepared":
        return Prepared(self, spans)


class Prepared:
    """A `run` on the independent channels at unit power, without offset or long digital silence."""

    def __init__(self, whole: Mixture, spans: list[slice]) -> None:
        self._mixture, rate = blocks.joined(whole.audio, spans, whole.rate), whole.rate
        self._kept = _outside_pauses(self._mixture, max(int(_PAUSE_SECONDS * rate), 1))
        kept = whole.channels.kept
        audio = np.empty((len(kept), sum(one.stop - one.start for one in self._kept)), np.float32)
        for c, row in zip(kept, audio, strict=True):
            np.concatenate([self._mixture[c, span] for span in self._kept], out=row)
        means, powers = np.array([_moments(row) for row in audio]).T
        offsets = means * (means**2 > _OFFSET**2 * powers)
        level = np.sqrt(np.mean(powers + (means - offsets) ** 2)) or 1.0
        self._rebuild = (level * whole.channels.rebuild).astype(np.float32)
        for row, offset in zip(audio, offsets, strict=True):
            for span in cached_spans(row):
                row[span] = (row[span] - offset) / level
        rng = np.random.default_rng(whole.seed)
        place = Place(whole.audio, _compose(spans, self._kept), float(level))
        guides = tuple(guide.within(place.spans, rate) for guide in whole.guides)
        self.run = Run(audio, rate, whole.channels, rng, Log(), guides, Findings(), place)

    def restore(self, stems: Stems, *, last_is_rest: bool) -> Stems:
        """The stems, like the mixture. What is left over is shared out."""
        restored, done = np.zeros((len(stems.audio), *self._mixture.shape), np.float32), 0
        product = np.multiply if len(self._rebuild.T) == 1 else np.matmul  # Faster for mono.
        takers = slice(-1 if last_is_rest else 0, None)
        for span in self._kept:
            given = stems.audio[..., done : (done := done + span.stop - span.start)]
            for part in cached_spans(restored[..., span]):
                out, mixture = restored[..., span][..., part], self._mixture[:, span][:, part]
                product(self._rebuild, given[..., part], out=out)
                if stems.add_up:
                    out[takers] += (mixture - out.sum(0)) / len(out[takers])
        return stems._replace(audio=restored)


def _moments(row: Real) -> tuple[float, float]:
    """The mean, and the variance."""
    mean = row.mean(dtype=float)
    parts = (row[span] - mean for span in cached_spans(row))
    return float(mean), float(sum(part @ part for part in parts) / len(row))


def _compose(spans: list[slice], kept: list[slice]) -> list[slice]:
    """The samples of the recording that are `kept` of its `spans` put end to end."""
    found, offset = [], 0
    for span in spans:
        length = span.stop - span.start
        for part in kept:
            if (first := max(part.start - offset, 0)) < (last := min(part.stop - offset, length)):
                found.append(slice(span.start + first, span.start + last))
        offset += length
    return found


def _outside_pauses(audio: Real, margin: int) -> list[slice]:
    """The samples within `margin` of one that is not zero."""
    edges = np.flatnonzero(np.diff(~audio.any(0), prepend=False, append=False)).reshape(-1, 2)
    pauses = edges[edges[:, 1] - edges[:, 0] > 2 * margin] + [margin, -margin]
    return [
        slice(*ends) for ends in np.r_[0, pauses.ravel(), audio.shape[1]].reshape(-1, 2).tolist()
    ]
