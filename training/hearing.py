"""How much a mask's errors disturb a listener, as a loss.

It follows the model of Rix and others, "Perceptual evaluation of speech quality (PESQ)", without
its alignment and its equalisation: loudness in critical bands, errors that hide under the sound,
and more weight on what was added than on what was lost. Short, loud faults count most.
"""

from functools import cache

import numpy as np
import torch

from audiosep.algorithms.mask_features import Rows

_BANDS, _LEVEL, _ZWICKER = 42, 10**7.9, 0.23
"""The speech is heard at 79 dB over the threshold of hearing; loudness is power to this power."""
_SYLLABLE = 16
"""Frames."""


def _bark(hertz):
    return 13 * np.arctan(0.00076 * hertz) + 3.5 * np.arctan((hertz / 7500) ** 2)


@cache
def _ear(rows: Rows, bin_hertz: float):
    """(band, row): from power to its density in each band; their thresholds; and their width."""
    hertz = rows.centres * bin_hertz
    centres, width = np.linspace(1, _bark(hertz[-1]), _BANDS, retstep=True)
    bands = np.maximum(1 - np.abs(_bark(hertz) - centres[:, None]) / width, 0) / width
    kilo = np.interp(centres, _bark(hertz), hertz) / 1000
    decibels = 3.64 * kilo**-0.8 - 6.5 * np.exp(-0.6 * (kilo - 3.3) ** 2) + kilo**4 / 1000
    return torch.tensor(bands).float(), torch.tensor(10 ** (decibels / 10)).float()[:, None], width


def disturbance(logits, power, own, rows: Rows, bin_hertz: float):
    """For each example, in points of a five-point scale. The arrays are (example, row, time)."""
    bands, threshold, width = _ear(rows, bin_hertz)
    wanted, heard = bands @ own, bands @ (logits.float().sigmoid() ** 2 * power)
    level = width * wanted[:, 5:].sum(1).mean(1)[:, None, None]  # Over about 300 Hz.
    present = own.sum((1, 2)) > 1e-2 * power.sum((1, 2))
    wanted, heard = (_LEVEL * one / (level + 1e-3) for one in (wanted, heard))

    def loudness(density):
        over = (0.5 + 0.5 * density / threshold) ** _ZWICKER - 1
        return 0.187 * (2 * threshold) ** _ZWICKER * over.relu()

    def in_time(frames):
        syllables = (frames.unflatten(1, (-1, _SYLLABLE)) + 1e-2).pow(6).mean(2) ** (1 / 6)
        return syllables.square().mean(1).sqrt()

    first, second = loudness(wanted), loudness(heard)
    error = ((second - first).abs() - 0.25 * torch.minimum(first, second)).relu()
    added = (((heard + 50) / (wanted + 50)) ** 1.2).clamp(max=12)
    plain = _BANDS * width * (width**2 * error.square().sum(1) / (_BANDS * width) + 1e-6).sqrt()
    uneven = width * (error * added * torch.sigmoid(3 * (added - 3))).sum(1)
    plain, uneven = (in_time(45 * torch.tanh(one / 45)) for one in (plain, uneven))
    return present * (0.1 * plain + 0.0309 * uneven)
