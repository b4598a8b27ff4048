"""Microphones in a room: count the sources, learn where they are, and filter.

A short recording is fitted whole. Of a long one, the places are learnt on its most telling
stretches, and each block then only has to find when each source sounds.
"""

from dataclasses import replace
from typing import NamedTuple

from audiosep.cues.texture import Texture
from audiosep.fits.room.engines import NOISE_COMPONENTS, Learnt, Settings, follow, refine
from audiosep.methods.room.rough import rough_stems
from audiosep.preset.schema.room import Room
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real
from audiosep.transforms.split import LowBand


class _Survey(NamedTuple):
    learnt: list[Learnt]
    settings: Settings
    names: list[str]


def separate(run: Run, preset: Room) -> Stems:
    low = LowBand(run.audio, run.rate)
    slow = replace(run, audio=low.audio, rate=low.rate)
    if survey := run.known.survey:
        return _named(low, follow(slow, survey.learnt, survey.settings), run)
    rough, noise = rough_stems(slow, preset)
    if len(rough.audio) == 1:
        return rough._replace(audio=run.audio[None])
    if len(run.audio) == 1:
        return rough._replace(audio=low.restore(rough.audio))
    settings = _settings(preset, len(rough.audio), noise)
    rounds = preset.fit.rounds + bool(noise)  # A noise is slow to leave the talkers' stems.
    stems, learnt = refine(slow, rough.audio, settings, rounds, whole=not run.digest)
    run = run.after(rough).knowing(survey=_Survey(learnt, settings, list(rough.names)))
    return Stems(stems, run.known, rough.names) if run.digest else _named(low, stems, run)


def _settings(preset: Room, sources: int, noise: Texture | None) -> Settings:
    components, fit = preset.spectral.components, preset.fit
    assert isinstance(components, int)
    sizes = [*(sources - 1) * [components], NOISE_COMPONENTS if noise else components]
    windows, smoothing = preset.transform.windows_ms, preset.transform.smoothing
    return Settings(windows, sizes, fit.iterations, fit.tolerance, fit.noise_db, smoothing, noise)


def _named(low: LowBand, stems: Real, run: Run) -> Stems:
    """A noise that gets no stem of its own is shared equally."""
    names = run.known.survey.names
    if len(stems) > len(names):
        stems = stems[:-1] + stems[-1] / len(names)
    return Stems(low.restore(stems), run.known, names)
