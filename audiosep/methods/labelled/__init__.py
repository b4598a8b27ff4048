"""Separate sources whose times are known."""

import numpy as np

from audiosep.fits import gated
from audiosep.fits.images import masks_to_images
from audiosep.guides.clock import frame_times
from audiosep.guides.labels import Labels
from audiosep.methods.labelled.survey import Survey, bands_of, hear, survey
from audiosep.preset.schema.guided import Labelled
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Complex, Real, energy
from audiosep.starts.rest import with_rest
from audiosep.transforms.stft import Stft

_STEADY_FRAMES = 5


def separate(run: Run, preset: Labelled) -> Stems:
    labels, stft = Labels.of(run), Stft.lasting(preset.transform.window_ms, run.rate)
    count = len(labels.with_others(preset.count or len(labels.names) + 1))
    run.log.plan(1 + (run.known.survey is None))
    known: Survey = run.known.survey or survey(run, preset, labels, stft)
    x, gain = stft.forward(run.audio), np.clip(run.place.level / known.level, 1e-6, 1e6) ** 2
    power, times = (
        energy(x).mean(0) * np.float32(gain),
        frame_times(stft, x.shape[2], run.place.spans),
    )
    heard, iterations = (
        hear(power, times, preset, labels, stft, known.steady),
        preset.fit.iterations,
    )
    masks = gated.masks(heard, known.lesson, iterations, run.log.record("Overlaps", iterations))
    images = masks_to_images(x, bands_of(stft).spread(masks, axis=1), 3)
    for j, spectrum in known.steady.items():
        images[j] = _steady_part(images[-1], spectrum / np.float32(gain))
        images[-1] -= images[j]
    warnings = tuple(
        f"'{labels.names[j]}' is steady and goes on outside its labels, so it was taken from the "
        "whole recording; --set labels.unlabelled=silent keeps it to them."
        for j in known.steady
        if preset.labels.unlabelled == "auto"
    )
    run = run.knowing(survey=known, timeline=labels.timeline(), warnings=warnings)
    return with_rest(run, labels, stft.inverse(images, run.audio.shape[1]), count)


def _steady_part(spectra: Complex, power: Real) -> Complex:
    """The Wiener estimate of a sound of constant `power`."""
    total = np.pad(energy(spectra).mean(0), [(0, 0), (_STEADY_FRAMES // 2,) * 2], "edge")
    total = np.lib.stride_tricks.sliding_window_view(total, _STEADY_FRAMES, axis=1).mean(2)
    return spectra * (power[:, None] / np.maximum(total, power[:, None] + 1e-12))
