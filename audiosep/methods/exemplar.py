"""Find the voice that says or sings what an exemplar does.

Another person's pitch does not carry over, but their spectral envelope does, along a time
alignment. It joins the cues of `voice`, and the alignment is redone on each better estimate.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from audiosep.errors import PresetError
from audiosep.initialise.warping import synchronise
from audiosep.methods import voice
from audiosep.methods.cues import View
from audiosep.methods.masking import masks_to_images
from audiosep.methods.run import Run
from audiosep.recipe.schema.exemplar import Guided
from audiosep.runtime.arrays import Real, energy
from audiosep.transforms.bands import Bands
from audiosep.transforms.resample import between, downsample, regrid
from audiosep.transforms.stft import Stft

_BANDS_PER_ERB = 0.7
"""So coarse that no pitch shows."""


def separate(run: Run, recipe: Guided) -> dict[str, Real]:
    """The stems `target` and `background`, (channel, sample)."""
    run.planned += 1 + recipe.fit.rounds
    audio, rate = downsample(run.audio, run.rate, voice.ANALYSIS_RATE)
    view = View(audio, Stft.lasting(recipe.transform.window_ms, rate))
    bands = Bands.erb(view.stft.frequencies, _BANDS_PER_ERB)
    example, heard = bands.pool(exemplar_power(run, view.stft)), bands.pool(view.magnitudes**2)

    cues = voice.Cues(run, view, recipe.voice)
    mask: Real = (cues.mask() + cues.wavering * cues.enhanced) / 2
    for _ in range(recipe.fit.rounds):
        found = bands.pool((mask * view.magnitudes) ** 2) + 1e-20
        expected = np.sqrt(gaussian_filter1d(example[:, synchronise(example, found)], 1, axis=1))
        # Take the estimate's level, and go half way to its colour.
        colour = np.sqrt(found).mean(1, keepdims=True) / expected.mean(1, keepdims=True)
        expected *= np.sqrt(2 * colour * np.sqrt(found).mean() / expected.mean())
        mask = cues.mask(bands.spread(np.minimum(expected / np.sqrt(heard), 1)), recipe.fit.weight)

    stft = Stft.lasting(recipe.transform.window_ms, run.rate)
    spectra = stft.forward(run.audio)
    mask = regrid(mask, view.stft, stft, spectra.shape[-1])
    images = masks_to_images(spectra, np.stack([mask, 1 - mask]), recipe.voice.spatial_iterations)
    return dict(zip(recipe.stems, stft.inverse(images, run.audio.shape[1]), strict=True))


def exemplar_power(run: Run, stft: Stft) -> Real:
    """The run's exemplar as power (frequency, time) of unit mean, at the frequencies of `stft`."""
    if run.exemplar is None:
        raise PresetError("it needs --exemplar: someone saying or singing the target's part.")
    audio, rate = run.exemplar
    own = Stft.lasting(1000 * stft.size / stft.rate, rate)
    power = energy(own.forward(audio / np.abs(audio).max())).mean(0)
    power = between(power, stft.frequencies / own.frequencies[1])
    return power / (power.mean() + 1e-20) + 1e-7
