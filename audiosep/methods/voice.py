"""A mask for the main voice, sung or spoken.

No one cue finds a voice, so several vote: harmonics on a tracked pitch that an NMF of everything
else cannot explain, the frequencies where that happens most, and wavering.
"""

import numpy as np

from audiosep.initialise.factors import random_nmf
from audiosep.initialise.melody import track
from audiosep.methods.cues import View, steady, vote
from audiosep.methods.run import Run
from audiosep.models.patterns import combs
from audiosep.models.spatial import FullRank
from audiosep.models.spectral import FLOOR, Free
from audiosep.recipe.schema.cascade import Voice
from audiosep.runtime.arrays import Complex, Real
from audiosep.solvers import beta, gem
from audiosep.transforms.covariance import local_covariance, long_term, mean_power

_SECTION_MS = 12_000
"""A few components describe an accompaniment for about this long."""


def voice_mask(run: Run, view: View, settings: Voice) -> Real:
    """The voice's share of each bin of `view`."""
    audio, rate, hertz = view.audio, view.stft.rate, view.stft.frequencies
    magnitudes, in_range = view.magnitudes, view.above(1.15 * settings.low_hz, 8)

    wavering = audio - steady(audio, rate, 400, 1500, 30)
    if settings.kind == "speech":  # Noise holds no notes, but is seldom loud for long.
        floor = np.quantile(view.blur(magnitudes, 1, 1), 0.3, axis=1, keepdims=True)
        enhanced = np.maximum(1 - floor / magnitudes, 0)
    else:  # Tachibana, Ono and Sagayama's two stages: held notes are gone; now drop strikes.
        enhanced = view.share_of(steady(wavering, rate, 32, 100, 500))
    melody = track(
        magnitudes * enhanced * in_range, hertz, settings.low_hz, settings.high_hz, settings.inertia
    )

    comb = combs(hertz, melody.pitch, width=1, drift=0.008)
    background = _background(run, view, np.maximum(1 - 1.5 * comb, 0.01), settings)
    excess = (np.maximum(magnitudes - background, 0) * np.minimum(2 * comb, 1)) ** 2
    harmonic = excess / (excess + background**2 + 1e-20)
    register = np.average(harmonic, axis=1, weights=magnitudes, keepdims=True)

    cues = [(1, view.blur(harmonic, 2, 2)), (1, register), (0.5, comb)]
    if settings.kind == "speech":
        cues += [(0.5, np.minimum(melody.salience / 2, 1)), (0.5, view.share_of(wavering))]
    else:
        cues += [(1, 1 - view.share_of(steady(audio, rate, 750, 2500, 20)))]
    return vote(cues, settings.threshold, settings.sharpness) * in_range


def _background(run: Run, view: View, weights: Real, settings: Voice) -> Real:
    """Magnitudes of everything else: an NMF that is not shown the voice's partials.

    Virtanen, Mesaros and Ryynanen, "Combining pitch-based inference and non-negative spectrogram
    factorization in separating vocals from polyphonic music".
    """
    sections = max(round(weights.shape[1] / view.frames(_SECTION_MS)), 1)
    data, shown = (np.array_split(one, sections, axis=1) for one in (view.magnitudes, weights))
    run.planned += sections - 1
    fitted = []
    for k, (part, seen) in enumerate(zip(data, shown, strict=True)):
        model = random_nmf(part, settings.components, run.rng)
        on_step = run.record(f"background {k + 1}/{sections}", settings.iterations)
        beta.fit(
            part, [model], beta=1, iterations=settings.iterations, weights=seen, on_step=on_step
        )
        fitted.append(model.power())
    return np.concatenate(fitted, axis=1)


def sharpen_by_direction(spectra: Complex, mask: Real, settings: Voice) -> Complex:
    """The voice's image, after a few EM steps that learn where it and the rest come from.

    A singer in a mix is panned, so has one covariance for all frequencies; a talker need not be.
    """
    observed = local_covariance(spectra, smoothing=0.5)
    power = mean_power(observed) + FLOOR
    model = []
    for share, panned in ((mask, settings.kind == "singing"), (1 - mask, False)):
        average = long_term(observed, share**2 / np.sqrt(power))
        place = FullRank.around(np.triu(average.sum(0, keepdims=True)) if panned else average)
        model.append(gem.Source(Free(share * power + FLOOR), place))
    gem.fit(observed, model, iterations=settings.spatial_iterations, noise_db=(-40, -40))
    return gem.images(spectra, model, -40)[0]
