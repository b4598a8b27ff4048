"""A singer, apart from the accompaniment."""

import numpy as np

from audiosep.fits.images import masks_to_images
from audiosep.preset.schema.cascade import Cascade
from audiosep.run import Run
from audiosep.runtime.arrays import TINY, Complex, Real, energy
from audiosep.song.odds import presence, voice_share
from audiosep.song.repetition import novelty
from audiosep.song.spectrogram import Spectrogram
from audiosep.song.voice_cues import Cues
from audiosep.transforms.resample import extend


def singer(run: Run, spectra: Complex, view: Spectrogram, preset: Cascade) -> Complex:
    """The singing in `spectra` (channel, frequency, time), whose lowest bins `view` shows."""
    run.log.plan(1)
    cues = Cues(run, view, preset.voice)
    partials = cues.partials()
    rough = cues.voted(partials)
    share = voice_share(cues, partials, rough, novelty(run, view, 1 - rough))
    sung, played = presence(cues, partials, share)

    voice = extend(share, spectra.shape[1]) * spectra
    if len(spectra) > 1 and (iterations := preset.voice.spatial_iterations):
        voice[:, : len(share)] = _cancelled(spectra[:, : len(share)], share, iterations)
    removed = preset.strength * played
    return removed * sung * voice + (1 - removed) * spectra


def _cancelled(spectra: Complex, share: Real, iterations: int) -> Complex:
    """The voice's image, less what the channels can cancel.

    It is never much louder than its `share`: left alone, the fit gives it all that is central.
    """
    image = masks_to_images(spectra, np.stack([share, 1 - share]), iterations, panned=True)[0]
    most = share**1.5 * energy(spectra).sum(0)
    return image * np.sqrt(most / (np.maximum(energy(image).sum(0), most) + TINY))
