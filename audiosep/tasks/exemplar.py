"""Find the voice that says or sings what an exemplar does.

Another person's pitch does not carry over, but their spectral envelope does, along a time
alignment. It joins the cues of a song's voice, and the alignment is redone on each better estimate.
"""

import numpy as np

from audiosep.algorithms.dtw import synchronise
from audiosep.algorithms.gem.masks import masks_to_images
from audiosep.dsp.bands import Bands
from audiosep.dsp.resample import downsample, regrid
from audiosep.dsp.smoothing import gaussian, smoothed
from audiosep.dsp.stft import Stft
from audiosep.guides.exemplar import Exemplar
from audiosep.preset.schema.exemplar import ExemplarPreset
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real
from audiosep.tasks.song import ANALYSIS_RATE, Cues, Spectrogram

_BANDS_PER_ERB = 0.7
"""So coarse that no pitch shows."""


def separate(run: Run, preset: ExemplarPreset) -> Stems:
    run.log.plan(1 + preset.fit.rounds)
    audio, rate = downsample(run.audio, run.rate, ANALYSIS_RATE)
    view = Spectrogram(audio, Stft.lasting(preset.transform.window_ms, rate))
    bands = Bands.erb(view.stft.frequencies, _BANDS_PER_ERB)
    example, heard = (
        bands.pool(run.guide(Exemplar).power(view.stft)),
        bands.pool(view.magnitudes**2),
    )

    cues = Cues(run, view, preset.voice)
    mask: Real = (cues.mask() + cues.wavering * cues.enhanced) / 2
    for _ in range(preset.fit.rounds):
        found = bands.pool((mask * view.magnitudes) ** 2) + 1e-20
        expected = np.sqrt(smoothed(example[:, synchronise(example, found)], gaussian(1)))
        # Take the estimate's level, and go half way to its colour.
        colour = np.sqrt(found).mean(1, keepdims=True) / expected.mean(1, keepdims=True)
        expected *= np.sqrt(2 * colour * np.sqrt(found).mean() / expected.mean())
        mask = cues.mask(bands.spread(np.minimum(expected / np.sqrt(heard), 1)), preset.fit.weight)

    stft = Stft.lasting(preset.transform.window_ms, run.rate)
    spectra = stft.forward(run.audio)
    mask = regrid(mask, view.stft, stft, spectra.shape[-1])
    images = masks_to_images(spectra, np.stack([mask, 1 - mask]), preset.voice.spatial_iterations)
    return Stems(stft.inverse(images, run.audio.shape[1]), run.known)
