"""A singer, apart from the accompaniment."""

from functools import partial

import numpy as np

from audiosep.algorithms.gem.masks import masks_to_images
from audiosep.algorithms.mask_features import Rows
from audiosep.algorithms.mlp import sigmoid
from audiosep.dsp.resample import extend
from audiosep.preset.schema.cascade import Cascade, Voice
from audiosep.run import Run
from audiosep.runtime.arrays import TINY, Complex, Real, energy
from audiosep.tasks.song.repetition import novelty, with_repeats
from audiosep.tasks.song.spectrogram import ANALYSIS_RATE, Spectrogram
from audiosep.tasks.song.stereo import Image
from audiosep.tasks.voice import Guess, VoiceFilter, log_costs
from audiosep.tasks.voice.features import Planes, logit
from audiosep.tasks.voice.verdict import poor

_SUNG = 0.03
"""A singer has at least this share of the power."""

_PLACED_HZ = 4000
"""The channels cancel nothing above this."""


def singer(run: Run, audio: Real, preset: Cascade) -> tuple[Run, Real, float]:
    """The run, knowing the song's repeats; the singing in `audio` (channel, sample); and the logit
    that this is a decibel or more nearer to the voice than `audio` is."""
    voice = VoiceFilter(preset.voice, run.rate)
    run, spectra = with_repeats(run, voice.stft), voice.stft.forward(audio)
    guess = first_guess(run, voice, spectra)
    gain, sums = voice.share(guess)
    log_costs(run, "background", guess.costs)
    gain = extend(gain, spectra.shape[1])
    stft, spectra, gain = voice.at_window(preset.transform.window_ms, audio, spectra, gain)
    sung = gain * spectra
    if len(spectra) > 1 and (iterations := preset.voice.spatial_iterations):
        low = stft.band(0, _PLACED_HZ)
        sung[:, low] = _cancelled(spectra[:, low], gain[low], iterations)
    stem = stft.inverse(sung, audio.shape[1])
    gained = -poor(sums.sum(1))
    return run, voice.gated(stem, audio, sums, preset.strength), gained


def sings(run: Run) -> bool:
    """Whether the network's first guess has a singer anywhere."""
    voice = VoiceFilter(Voice(), run.rate)
    spectra = voice.stft.forward(run.audio)[:, : voice.network.rows.bins]
    power = voice.network.rows.pooled(energy(spectra).sum(0))
    return bool(np.vdot(sigmoid(voice.network(spectra)[0]), power) > _SUNG * power.sum())


def first_guess(run: Run, voice: VoiceFilter, spectra: Complex) -> Guess:
    """With the features that only a song has. The run comes from `with_repeats`."""
    view = Spectrogram.below(spectra, voice.stft, ANALYSIS_RATE)
    return voice.guess(spectra, run.rng, partial(_features, run, view, voice.network.rows))


def _features(run: Run, view: Spectrogram, rows: Rows, share: Real) -> Planes:
    """Whether each cell is new in the song, and whether it lies where the voice's `share` does."""
    heard = view.magnitudes
    share = extend(share.repeat(rows.widths, 0)[: len(heard)], len(heard))
    novel = novelty(run, view, 1 - 0.9 * share)  # Frames are alike where the voice is not.
    novel = share if novel is None else novel
    place = Image(view.spectra).favours(share, heard) if len(view.spectra) > 1 else 0 * share
    whole = rows.pooled(heard) + TINY
    planes = {"novel": novel, "novel near": view.blur(novel, 1, 1.5)}
    found = {name: logit(rows.pooled(heard * one) / whole) for name, one in planes.items()}
    return found | {"place": rows.pooled(heard * place) / whole}


def _cancelled(spectra: Complex, share: Real, iterations: int) -> Complex:
    """The voice's image, less what the channels can cancel.

    It is never much louder than its `share`: left alone, the fit gives it all that is central.
    """
    image = masks_to_images(spectra, np.stack([share, 1 - share]), iterations, panned=True)[0]
    most = share**1.5 * energy(spectra).sum(0)
    return image * np.sqrt(most / (np.maximum(energy(image).sum(0), most) + TINY))
