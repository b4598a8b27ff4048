"""Microphones in a room: count the sources, learn where they are, and filter.

1. `plan` decides what the room holds. `texture` tells notes from talk, and `count` finds those who
   take turns by diarization, and those who talk `at_once` by their TDOAs or their `walks`.
2. `rough` gives rough stems, from their `activity` or their `direct` paths.
3. `fit` refines those by GEM in stereo, and by FastMNMF beyond.
4. `verdict` judges the result, `turns` says who speaks when, and `positions` where they are.

A short recording is fitted whole. In a long conversation, who speaks when is found first, and each
block then gets a fit of its own. Of any other long recording, the places are learnt on its most
telling `stretches`, and each block only has to find when each source sounds.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from audiosep.dsp.covariance import unpack
from audiosep.dsp.low_band import LowBand
from audiosep.dsp.stft import SINE, Stft
from audiosep.models.fitted import FittedModel, FittedSource
from audiosep.preset.schema.room import Room
from audiosep.record import factors_of, one_of, record
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real
from audiosep.tasks.room.activity import hushed
from audiosep.tasks.room.fit import NOISE_COMPONENTS, Learnt, Settings, follow, refine
from audiosep.tasks.room.plan import Plan, make_plan
from audiosep.tasks.room.rough import rough_stems, step_times
from audiosep.tasks.room.texture import Texture, find_texture
from audiosep.tasks.room.verdict import judged, recounted


class _Survey(NamedTuple):
    plan: Plan
    learnt: list[Learnt]
    settings: Settings
    pause: Real | None
    """A steady noise by itself (channel, sample), in the low band at the recording's level."""


def separate(run: Run, preset: Room) -> Stems:
    low, survey = LowBand(run.audio, run.rate), run.survey(_Survey)
    slow = replace(run, audio=low.audio, rate=low.rate)
    if survey and not survey.plan.cast.talk:
        stems = follow(slow, survey.learnt, survey.settings)
        stems = _gathered(stems, [*range(len(stems) - survey.plan.noisy)], survey.plan)
        return Stems(low.restore(stems), run.known, survey.plan.names)
    texture = find_texture(low.audio[0], low.rate)
    if survey and survey.pause is not None:
        texture = texture.knowing(survey.pause / run.place.level, low.audio, low.rate)
    slow, plan = (slow, survey.plan) if survey else make_plan(slow, preset, texture, run.rate)
    run, noise = replace(run, known=slow.known), texture if plan.noisy else None
    if len(plan.names) == 1:
        return Stems(run.audio[None], run.known, plan.names)

    stems, owners = rough_stems(slow, plan, noise, run.rate)
    settings, learnt = _settings(preset, plan, len(stems), owners, noise), list[Learnt]()
    # From direct paths alone, a noise is slow to leave the talkers' stems.
    rounds = preset.fit.rounds + (plan.noisy and not plan.cast.talk)
    if plan.cast.talk and (survey or run.digest) and len(run.audio) > 2:
        settings, rounds = _brisk(settings), max(rounds - 1, 1)
    if len(stems) > 1:
        stems, learnt = refine(slow, stems, settings, rounds, whole=not run.digest)
    if plan.cast.talk and not (preset.count or survey):
        talkers = _gathered(stems[:, :1], owners, plan)[: len(plan.cast.talk.talkers)]
        run, plan, owners = recounted(run, plan, talkers, owners, run.rate)
    if not survey:
        pause = texture.sample(low.audio, low.rate) * run.place.level if texture.steady else None
        run = run.knowing(survey=(survey := _Survey(plan, learnt, settings, pause)))
        run = run.knowing(models=_model(run, low.rate, survey, owners) if learnt else None)
    stems = _gathered(stems, owners, plan)
    if not plan.notes:
        run = judged(run, stems[: len(plan.cast.paths.gains)])
    if (talk := plan.cast.talk) and len(talk.talkers) > 1:
        stems = hushed(stems, talk.activity(step_times(slow, run.rate)), talk.huddled, low.rate)
    return Stems(stems if run.digest else low.restore(stems), run.known, plan.names)


def _gathered(places: Real, owners: list[int], plan: Plan) -> Real:
    """A stem for each name. A noise that has none is shared equally."""
    if len(places) == len(plan.names) and owners == [*range(len(plan.cast.paths.gains))]:
        return places
    stems = np.zeros((len(plan.names), *places.shape[1:]), np.float32)
    for place, owner in zip(places, owners, strict=False):
        stems[owner] += place
    if len(places) > len(owners):
        heirs = stems[-1:] if plan.names[-1] == "noise" else stems
        heirs += places[-1] / len(heirs)
    return stems


def _brisk(settings: Settings) -> Settings:
    """For the blocks of a conversation, beyond stereo: a fifth of the time, for about 0.5 dB."""
    rows = min(len(settings.components) + 3, settings.rows)
    return settings._replace(windows_ms=[max(settings.windows_ms)], rows=rows, framing=SINE)


def _settings(
    preset: Room, plan: Plan, sources: int, owners: list[int], noise: Texture | None
) -> Settings:
    components, fit, talk = preset.spectral.components, preset.fit, plan.cast.talk
    assert isinstance(components, int)
    windows, smoothing = preset.transform.windows_ms, preset.transform.smoothing
    if any(plan.cast.walks) and not talk:  # Each place is heard briefly, and in passing.
        windows, components = tuple(ms / 2 for ms in windows), -(-components // 3)
    elif plan.cast.restless:
        windows = tuple(ms / 2 for ms in windows)
    sizes = [*(sources - 1) * [components], NOISE_COMPONENTS if noise else components]
    iterations = -(-fit.iterations // 2) if talk else fit.iterations  # A good start.
    huddled = [k for k, j in enumerate(owners) if talk and talk.huddled[j]]
    return Settings(
        windows, sizes, iterations, fit.tolerance, fit.noise_db, smoothing, noise, huddled=huddled
    )


def _model(run: Run, rate: float, survey: _Survey, owners: list[int]) -> FittedModel:
    """Of the first window, which covers the whole of the low band at `rate`."""
    (places, spectra), windows = survey.learnt[0], survey.settings.windows_ms
    stft = Stft.lasting(windows[0], rate, survey.settings.framing)
    covariances = (
        [unpack(one.covariance) for one in places]
        if isinstance(places, list)
        else places.covariances()
    )
    names, sources = survey.plan.names, dict[str, FittedSource]()
    stems = [*(names[j] for j in owners), "noise" * ("noise" in names)]
    for k, (stem, model, place) in enumerate(zip(stems, spectra, covariances, strict=False)):
        key = f"{stem}, place {stems[:k].count(stem) + 1}" if stems.count(stem) > 1 else stem
        sources[key or "noise"] = FittedSource(
            stem=stem, factors=factors_of(model), covariances=place
        )
    about = one_of(len(windows), f"at {windows[0]:g} ms")
    about += " The stems share the noise." * ("" in [one.stem for one in sources.values()])
    full = replace(stft, size=round(stft.size * run.rate / rate), rate=run.rate)
    return record(run, full, stft.frequencies, sources, about)
