"""Microphones in a room: count the sources, learn where they are, and filter.

A short recording is fitted whole. Of a long one, the places are learnt on its most telling
stretches, and each block then only has to find when each source sounds.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from audiosep.cues.texture import Texture
from audiosep.fits.room.engines import NOISE_COMPONENTS, Learnt, Settings, Window, refine
from audiosep.methods.room.rough import rough_stems
from audiosep.preset.schema.room import Room
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real
from audiosep.transforms.split import LowBand
from audiosep.transforms.stft import Stft


class _Survey(NamedTuple):
    windows: list[Learnt]
    names: list[str]


def separate(run: Run, preset: Room) -> Stems:
    low = LowBand(run.audio, run.rate)
    slow = replace(run, audio=low.audio, rate=low.rate)
    if run.known.survey:
        return _named(low, _follow(slow, preset), run)
    run.log.plan(preset.fit.rounds * len(preset.transform.windows_ms))
    rough, noise = rough_stems(slow, preset)
    if len(rough.audio) == 1:
        return rough._replace(audio=run.audio[None])
    if len(run.audio) == 1:
        return rough._replace(audio=low.restore(rough.audio))
    settings = _settings(preset, len(rough.audio), noise)
    stfts = [Stft.lasting(ms, slow.rate) for ms in preset.transform.windows_ms]
    windows = [Window(slow, stft, settings) for stft in stfts]
    stems = refine(windows, rough.audio, preset.fit.rounds, whole=not run.digest)
    learnt = [window.learnt for window in windows if window.learnt]
    run = run.after(rough).knowing(survey=_Survey(learnt, list(rough.names)))
    return Stems(stems, run.known, rough.names) if run.digest else _named(low, stems, run)


def _follow(run: Run, preset: Room) -> Real:
    learnt = run.known.survey.windows
    run.log.plan(len(learnt))
    settings = _settings(preset, 0, None)
    return np.mean(
        [Window(run, Stft(one.size, run.rate), settings).follow(one) for one in learnt], 0
    )


def _settings(preset: Room, sources: int, noise: Texture | None) -> Settings:
    components, fit = preset.spectral.components, preset.fit
    assert isinstance(components, int)
    sizes = [*(sources - 1) * [components], NOISE_COMPONENTS if noise else components]
    return Settings(
        sizes, fit.iterations, fit.tolerance, fit.noise_db, preset.transform.smoothing, noise
    )


def _named(low: LowBand, stems: Real, run: Run) -> Stems:
    """A noise that gets no stem of its own is shared equally."""
    names = run.known.survey.names
    if len(stems) > len(names):
        stems = stems[:-1] + stems[-1] / len(names)
    return Stems(low.restore(stems), run.known, names)
