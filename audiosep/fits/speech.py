"""A talker, apart from noise."""

import numpy as np

from audiosep.cues.views import View
from audiosep.fits.images import masks_to_images
from audiosep.fits.voice import ANALYSIS_RATE, Cues
from audiosep.preset.schema.cascade import Cascade
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real
from audiosep.transforms.resample import downsample, regrid
from audiosep.transforms.stft import Stft


def talker(run: Run, audio: Real, preset: Cascade) -> Stems:
    """One stem: the speech in `audio` (channel, sample)."""
    run.log.plan(1)
    slow, rate = downsample(audio, run.rate, ANALYSIS_RATE)
    view = View(slow, Stft.lasting(preset.transform.window_ms, rate))
    stft = Stft.lasting(preset.transform.window_ms, run.rate)
    spectra = stft.forward(audio)
    mask = regrid(Cues(run, view, preset.voice).mask(), view.stft, stft, spectra.shape[-1])
    images = masks_to_images(spectra, np.stack([mask, 1 - mask]), preset.voice.spatial_iterations)
    return Stems(stft.inverse(images[:1], audio.shape[1]), run.known)
