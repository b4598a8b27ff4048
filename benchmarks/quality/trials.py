"""Score presets in this process, as the scoreboard does, and also their starts alone."""

from functools import cache
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.optimize import linear_sum_assignment

import audiosep
from audiosep import starts
from audiosep.pipeline.prepare import Mixture
from audiosep.preset.resolve import parse_override
from benchmarks.scores import CORPUS

NAMED = "vocals", "songs", "band", "talkers", "exemplar"
"""The suites whose stems are paired by name. The others are told the number of sources."""


class Clip(NamedTuple):
    audio: np.ndarray
    rate: int
    references: dict
    given: dict
    """What a user would know, as arguments of `separate`."""

    def sdr(self, stems):
        table = np.array([[sdr(r, s) for s in stems.values()] for r in self.references.values()])
        if "sources" in self.given:
            return table[linear_sum_assignment(table, maximize=True)].mean()
        return np.mean([sdr(r, stems[name]) for name, r in self.references.items()])

    def score(self, preset, settings=""):
        overrides = dict(map(parse_override, settings.split()))
        options = {"preset": overrides.pop("preset", preset), "overrides": overrides, **self.given}
        return self.sdr(audiosep.separate(self.audio, self.rate, **options).stems)


def sdr(reference, estimate):
    return 10 * np.log10(np.sum(reference**2) / np.sum((reference - estimate) ** 2))


@cache
def bases(name, preset):
    heard = soundfile.read(CORPUS / "voices" / f"{name}.flac")
    return audiosep.train_bases(*heard, name=name, preset=preset)


def clips(suite, training="supervised"):
    """Those of a `suite`, or the one that `suite/name` gives."""
    for folder in [CORPUS / suite] if "/" in suite else sorted((CORPUS / suite).iterdir()):
        files = sorted(folder.glob("ref/*.flac"))
        references = {file.stem: soundfile.read(file, always_2d=True)[0] for file in files}
        given = {} if folder.parent.name in NAMED else {"sources": len(files)}
        if suite == "talkers":
            given["bases"] = [bases(name, training) for name in references]
        if suite == "exemplar":
            given["exemplar"] = soundfile.read(folder / "exemplar.flac")
        yield Clip(*soundfile.read(folder / "mixture.wav", always_2d=True), references, given)


@cache
def mean_sdr(suite, preset, settings=""):
    """Of `preset`, changed by the space-separated `settings`, in which `preset=` gives another."""
    training = preset if preset.endswith("-published") else "supervised"
    return float(np.mean([clip.score(preset, settings) for clip in clips(suite, training)]))


@cache
def rough_sdr(suite):
    """Of the blind start that suits each clip."""

    def one(clip):
        whole = Mixture(clip.audio.T.astype(np.float32), clip.rate)
        part = whole.part(whole.sample())
        rough = starts.rough_stems(part.run, "auto", len(clip.references))
        stems = part.restore(rough, last_is_rest=False).audio
        return clip.sdr(dict(enumerate(stems.swapaxes(1, 2))))

    return float(np.mean([one(clip) for clip in clips(suite)]))
