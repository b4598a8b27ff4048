"""Separate sources whose times are known, or talkers whose times are found by their voices."""

import numpy as np

from audiosep.algorithms.gem.masks import masks_to_images
from audiosep.dsp.smoothing import box, smoothed
from audiosep.dsp.stft import Stft
from audiosep.guides.clock import frame_times, seconds_at
from audiosep.guides.labels import Labels
from audiosep.preset.schema.guided import Labelled, LabelledLabels
from audiosep.preset.schema.room import Interview
from audiosep.run import Run, Stems, numbered
from audiosep.runtime.arrays import Complex, Real, energy
from audiosep.starts.rest import with_rest
from audiosep.tasks.labelled import gated_nmf
from audiosep.tasks.labelled.survey import Survey, bands_of, gates, hear, survey
from audiosep.tasks.labelled.talkers import completed, found_turns
from audiosep.tasks.labelled.vad import voice_activity
from audiosep.tasks.room.labelled import separate_active
from audiosep.tasks.room.plan import noise_among

_STEP_SECONDS = 0.02
_SPATIAL_ITERATIONS = 6
_STEADY_FRAMES = 5

_FOUND = Labelled(labels=LabelledLabels("silent", cue="spectrum"))
"""How turns that were found are followed."""


def separate(run: Run, preset: Labelled | Interview) -> Stems:
    if isinstance(preset, Interview):
        return _interview(run, preset)
    labels, unlabelled = run.guide(Labels), preset.labels.unlabelled
    count = len(labels.with_others(preset.count or len(labels.names) + 1))
    if known := run.survey(Survey):
        labels = known.labels
    elif unlabelled in ("auto", "talk"):
        run, labels = completed(run, labels, surely_talk=unlabelled == "talk")
    return _following(run, preset, labels, count)


def _interview(run: Run, preset: Interview) -> Stems:
    """Find who speaks when in the whole recording, and follow that as labels."""
    talkers = preset.count and preset.count - preset.noise
    if not run.known.turns:
        run, turns = found_turns(run, talkers)
        warnings = noise_among(preset.count) if preset.noise else ()
        run = run.knowing(timeline=turns, turns=True, warnings=(*run.known.warnings, *warnings))
    heard = len({turn.name for turn in run.known.timeline})
    names = numbered(talkers or heard or 1) + ["noise"] * preset.noise
    stems = np.zeros((len(names), *run.audio.shape), np.float32)
    if heard:
        known = run.survey(Survey)
        labels = known.labels if known else Labels(turn[:3] for turn in run.known.timeline)
        run = run.after(found := _following(run, _FOUND, labels, heard + preset.noise))
        stems[:heard] = found.audio[:heard]
    stems[-1] += run.audio - stems.sum(0)
    return Stems(stems, run.known, names)


def _following(run: Run, preset: Labelled, labels: Labels, count: int) -> Stems:
    stft = Stft.lasting(preset.transform.window_ms, run.rate)
    known = run.survey(Survey) or survey(run, preset, labels, stft)
    stems = np.zeros((len(labels.names) + 1, *run.audio.shape), np.float32)
    if not run.digest:
        gain = np.float32(np.clip(run.place.level / known.level, 1e-6, 1e6) ** 2)
        if known.lesson:
            _by_spectrum(stems, run, preset, known, stft, gain)
        else:
            _by_place(stems, run, preset, known, stft)
        stems[-1] = run.audio - stems[:-1].sum(0)
        for j, power in known.steady.items():
            stems[j] = stft.inverse(_steady(stft.forward(stems[-1]), power / gain), stems.shape[2])
            stems[-1] -= stems[j]
    warnings = tuple(
        f"'{labels.names[j]}' is steady and goes on outside its labels, so it was taken from the "
        "whole recording; --set labels.unlabelled=silent keeps it to them."
        for j in known.steady
        if preset.labels.unlabelled == "auto"
    )
    run = run.knowing(
        survey=known, timeline=labels.timeline(), warnings=(*run.known.warnings, *warnings)
    )
    return with_rest(run, labels, stems, count)


def _by_spectrum(
    stems: Real, run: Run, preset: Labelled, known: Survey, stft: Stft, gain: np.float32
) -> None:
    x, iterations = stft.forward(run.audio), preset.fit.iterations
    times = frame_times(stft, x.shape[2], run.place.spans)
    heard = hear(gain * energy(x).mean(0), times, preset, known.labels, stft, known.steady)
    assert known.lesson
    run.log.plan(1)
    masks = gated_nmf.masks(heard, known.lesson, iterations, run.log.record("Overlaps", iterations))
    bands, sounding = bands_of(stft), heard.gates > 0
    if len(x) == 1:  # One at a time takes less memory, and so less time.
        for j in np.flatnonzero(sounding.any(1)):
            stft.inverse(bands.spread(masks[j]) * x, stems.shape[2], out=stems[j])
        return
    images = masks_to_images(x, bands.spread(masks, axis=1), _SPATIAL_ITERATIONS)
    stems[:-1] = stft.inverse(images[:-1] * sounding[:, None, None], stems.shape[2])


def _by_place(stems: Real, run: Run, preset: Labelled, known: Survey, stft: Stft) -> None:
    labels = known.labels
    step = _STEP_SECONDS * run.rate
    times = seconds_at(np.arange(step / 2, stems.shape[2] + step, step), run.place.spans, run.rate)
    activity = gates(times, preset, labels, known.steady)
    if (present := activity.max(1) > 0).any():
        activity = activity[present]
        if preset.labels.unlabelled in ("auto", "talk") and len(activity) > 1:
            found = voice_activity(run.audio, run.rate, activity >= 1, _STEP_SECONDS)
            activity = np.maximum(activity, found)
        stems[:-1][present] = separate_active(run, activity, _STEP_SECONDS).audio[:-1]
    if labels.narrowed:
        spectra, slack = stft.forward(stems[:-1]), preset.labels.slack_ms / 1000
        times = frame_times(stft, spectra.shape[3], run.place.spans)
        spectra *= labels.ranges(stft.frequencies, times, slack)[:, None]
        stems[:-1] = stft.inverse(spectra, stems.shape[2])


def _steady(spectra: Complex, power: Real) -> Complex:
    """The Wiener estimate of a sound of constant `power`."""
    total = smoothed(energy(spectra).mean(0), box(_STEADY_FRAMES // 2), ends="edge")
    return spectra * (power[:, None] / np.maximum(total, power[:, None] + 1e-12))
