"""A singer, apart from the accompaniment: a guess, better guesses from it, and the last filter."""

import numpy as np

from audiosep.algorithms.gem.masks import masks_to_images
from audiosep.algorithms.mlp import sigmoid
from audiosep.dsp.resample import extend
from audiosep.preset.schema.cascade import Cascade, Voice
from audiosep.run import Run
from audiosep.runtime.arrays import TINY, Complex, Real, energy
from audiosep.tasks.song import weights
from audiosep.tasks.song.evidence import ROUNDS, Evidence
from audiosep.tasks.song.presence import clarity, passages
from audiosep.tasks.song.spectrogram import Spectrogram, beyond

_USUAL = Voice()
"""With its `threshold` and `sharpness`, the fitted odds are taken as they are."""

_HEDGE = 0.5
"""How far a separation that has surely failed is moved back towards sharing all bins evenly.

More would help songs by artists whom the fit has not heard, but would cost the others.
"""

_BOTH_DB = -20
"""That is done only where the fainter source has about this share of the power, or more."""

_BENDING, _FLAT_ODDS = 0.15, 8
"""Singers glide about twice this much. Keys do not glide at all, which counts against a voice by
these log odds: the fit has heard few instrumentals."""


def singer(
    run: Run, spectra: Complex, whole: Spectrogram, preset: Cascade
) -> tuple[Complex, float]:
    """The singing in `spectra` (channel, frequency, time), whose lowest bins `whole` shows.

    With it come the log odds that it is a decibel or more nearer to the voice than they are.
    """
    settings, evidence = preset.voice, Evidence(run, whole, preset.voice)
    view, odds = evidence.view, weights.FIRST(evidence.fixed)
    for _ in range(ROUNDS):
        odds = _leaning(weights.BETTER(cues := evidence.given(odds)), settings)
    share = sigmoid(odds) * view.above(0.8 * settings.low_hz, 8)
    heard = passages(view, share, cues)
    flat = np.maximum(1 - heard["gliding"] / _BENDING, 0)
    sung, played = sigmoid(weights.SUNG(heard) - _FLAT_ODDS * flat), sigmoid(weights.PLAYED(heard))
    gained = float(weights.GAINED(clarity(view, share)))
    both = beyond(np.exp(np.minimum(heard["sung_in_verse"], heard["played_in_verse"])), _BOTH_DB)
    share += _HEDGE * float(sigmoid(np.array(-gained))) * both * ((1 - cues["deep"]) / 2 - share)

    if len(whole.magnitudes) > len(share):
        share = np.vstack(
            [share, sigmoid(_leaning(weights.TREBLE(evidence.treble(share)), settings))]
        )
    removed = np.float32(preset.strength) * played
    voice = (removed * sung * extend(share, spectra.shape[1]) + (1 - removed)) * spectra
    if len(spectra) > 1 and (iterations := settings.spatial_iterations):
        low = spectra[:, : len(odds)]
        image = _cancelled(low, share[: len(odds)], iterations)
        voice[:, : len(odds)] = removed * sung * image + (1 - removed) * low
    return voice, gained


def _leaning(odds: Real, settings: Voice) -> Real:
    """The fitted log `odds`, as the user's `threshold` shifts and `sharpness` steepens them."""
    vote = _USUAL.threshold + odds / _USUAL.sharpness
    return settings.sharpness * (vote - settings.threshold)


def _cancelled(spectra: Complex, share: Real, iterations: int) -> Complex:
    """The voice's image, less what the channels can cancel.

    It is never much louder than its `share`: left alone, the fit gives it all that is central.
    """
    image = masks_to_images(spectra, np.stack([share, 1 - share]), iterations, panned=True)[0]
    most = share**1.5 * energy(spectra).sum(0)
    return image * np.sqrt(most / (np.maximum(energy(image).sum(0), most) + TINY))
