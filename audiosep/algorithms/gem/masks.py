"""From masks to source images, through the full-rank spatial covariance model.

Duong, Vincent and Gribonval, "Under-determined reverberant audio source separation using a
full-rank spatial covariance model".
"""

import numpy as np

from audiosep.algorithms import gem
from audiosep.dsp.covariance import local_covariance, long_term, mean_power
from audiosep.models.spatial import FullRank
from audiosep.models.spectral import FLOOR, Free
from audiosep.runtime.arrays import Complex, Real


def masks_to_images(
    spectra: Complex, masks: Real, iterations: int, *, panned: bool = False
) -> Complex:
    """Images (source, channel, frequency, time), after EM steps that learn where each source is.

    Args:
        spectra: the mixture (channel, frequency, time), at unit power.
        masks: (source, frequency, time). In mono, or with no `iterations`, they are only applied.
        panned: whether the first source has one covariance for all frequencies.
    """
    if len(spectra) == 1 or not iterations:
        return masks[:, None] * spectra
    observed = local_covariance(spectra, smoothing=0.5)
    power = mean_power(observed) + FLOOR
    averages = [long_term(observed, mask**2 / np.sqrt(power)) for mask in masks]
    if panned:
        averages[0] = np.triu(averages[0].sum(0, keepdims=True))
    model = [
        gem.Source(
            Free((mask * power + FLOOR).astype(np.float32, order="C")), FullRank.around(average)
        )
        for mask, average in zip(masks, averages, strict=True)
    ]
    gem.fit(observed, model, iterations=iterations, noise_db=(-40, -40))
    return gem.images(spectra, model, -40)
