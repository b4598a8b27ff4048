"""Microphones in a room: count the sources, learn where they are, and filter.

A short recording is fitted whole. Of a long one, the places are learnt on its most telling
stretches, and each block then only has to find when each source sounds.
"""

from dataclasses import replace
from typing import NamedTuple

from audiosep.fits.record import factors_of, one_of, record
from audiosep.methods.room.rough import rough_stems
from audiosep.models.fitted import FittedModel, FittedSource
from audiosep.preset.schema.room import Room
from audiosep.room import NOISE_COMPONENTS, Learnt, Settings, Texture, follow, refine
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real
from audiosep.transforms.covariance import unpack
from audiosep.transforms.split import LowBand
from audiosep.transforms.stft import Stft


class _Survey(NamedTuple):
    learnt: list[Learnt]
    settings: Settings
    names: list[str]


def separate(run: Run, preset: Room) -> Stems:
    low = LowBand(run.audio, run.rate)
    slow = replace(run, audio=low.audio, rate=low.rate)
    if survey := run.survey(_Survey):
        return _named(low, follow(slow, survey.learnt, survey.settings), run, survey.names)
    rough, noise = rough_stems(slow, preset)
    if len(rough.audio) == 1:
        return rough._replace(audio=run.audio[None])
    if len(run.audio) == 1:
        return rough._replace(audio=low.restore(rough.audio))
    settings = _settings(preset, len(rough.audio), noise)
    rounds = preset.fit.rounds + bool(noise)  # A noise is slow to leave the talkers' stems.
    stems, learnt = refine(slow, rough.audio, settings, rounds, whole=not run.digest)
    survey = _Survey(learnt, settings, list(rough.names))
    run = run.after(rough).knowing(survey=survey, models=_model(run, low.rate, survey))
    return (
        Stems(stems, run.known, rough.names)
        if run.digest
        else _named(low, stems, run, survey.names)
    )


def _settings(preset: Room, sources: int, noise: Texture | None) -> Settings:
    components, fit = preset.spectral.components, preset.fit
    assert isinstance(components, int)
    sizes = [*(sources - 1) * [components], NOISE_COMPONENTS if noise else components]
    windows, smoothing = preset.transform.windows_ms, preset.transform.smoothing
    return Settings(windows, sizes, fit.iterations, fit.tolerance, fit.noise_db, smoothing, noise)


def _model(run: Run, rate: float, survey: _Survey) -> FittedModel:
    """Of the first window, which covers the whole of the low band at `rate`."""
    (places, spectra), windows = survey.learnt[0], survey.settings.windows_ms
    stft = Stft.lasting(windows[0], rate)
    covariances = (
        [unpack(one.covariance) for one in places]
        if isinstance(places, list)
        else places.covariances()
    )
    sources = {
        name or "noise": FittedSource(stem=name, factors=factors_of(model), covariances=place)
        for name, model, place in zip([*survey.names, ""], spectra, covariances, strict=False)
    }
    about = one_of(len(windows), f"at {windows[0]:g} ms")
    about += " The stems share the noise." * ("" in [one.stem for one in sources.values()])
    full = Stft(round(stft.size * run.rate / rate), run.rate)
    return record(run, full, stft.frequencies, sources, about)


def _named(low: LowBand, stems: Real, run: Run, names: list[str]) -> Stems:
    """A noise that gets no stem of its own is shared equally."""
    if len(stems) > len(names):
        stems = stems[:-1] + stems[-1] / len(names)
    return Stems(low.restore(stems), run.known, names)
