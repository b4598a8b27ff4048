"""Mel-frequency cepstral coefficients (MFCC).

Davis and Mermelstein, "Comparison of parametric representations for monosyllabic word recognition
in continuously spoken sentences".
"""

from collections.abc import Callable

import numpy as np

from audiosep.runtime.arrays import Real

_BANDS, _TOP_HZ = 40, 8000


def mfcc(spectra: Real, hertz: Real, count: int, floor: Callable[[Real], Real]) -> Real:
    """The first `count` (coefficient, time) of `spectra` (frequency, time), without the level.

    Args:
        hertz: the centre of each frequency.
        floor: from the mel bands (band, time) to what is added before their logarithm is taken.
    """
    mel = np.log1p(hertz / 700)
    position = mel / (min(mel[-1], np.log1p(_TOP_HZ / 700)) + 1e-9) * (_BANDS + 1)
    filters = np.maximum(1 - np.abs(position - np.arange(1, _BANDS + 1)[:, None]), 0)
    bands = filters.astype(spectra.dtype) @ spectra
    cosines = np.cos(np.pi / _BANDS * np.outer(np.arange(1, count + 1), np.arange(_BANDS) + 0.5))
    return cosines @ np.log(bands + floor(bands)) / _BANDS
