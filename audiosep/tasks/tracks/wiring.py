"""Channels that are wired from others: a copy of one, or a desk's mix of several.

A wire's filter is short and never changes. The way through a room is neither, so in a short window
only a wired channel is predicted well by the others, at all times.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import TINY, Complex, Real, adjoint
from audiosep.runtime.signal import Signal

_WINDOW_MS, _BAND_HZ = 32, (60, 4000)
"""Codecs keep the waveform in this band."""

_LEFT, _LEFT_AT_WORST = 0.03, 0.1
"""The power that may stay unexplained in a wired channel: in all, and in any one stretch."""

_RIDGE = 1e-4
"""With this noise on each channel, parts explain their sum better than the rest explain a part."""


class Wire(NamedTuple):
    channel: int
    origin: int | None
    """The channel that it copies; `None` for a mix."""
    evidence: float
    """The logarithm of the odds that it is wired at all."""


def wires(stretches: Sequence[Signal], rate: float, scales: Real) -> list[Wire]:
    """Those in `stretches`, whose channels have about the RMS `scales`. Origins come later."""
    stft, covariances = Stft.lasting(_WINDOW_MS, rate), []
    band, divisors = stft.band(*_BAND_HZ), scales[:, None].astype(np.float32)
    for stretch in stretches:
        spectra = stft.forward(stretch[:, :] / divisors, band.stop)[:, band].swapaxes(0, 1)
        covariances.append((spectra @ adjoint(spectra)).astype(complex))
    each = np.array(covariances)
    left, found = np.flatnonzero(np.einsum("sfcc->c", each).real).tolist(), []
    if sum(one.shape[1] for one in stretches) < 4 * stft.size * len(left):
        return []  # With few frames, anything can be predicted.
    while len(left) > 1:
        evidence = _wired(each[..., left, :][..., left])
        if evidence.max() <= 0:
            break
        channel = left.pop(int(evidence.argmax()))
        alone = [_wired(each[..., [channel, k], :][..., [channel, k]])[0] for k in left]
        origin = left[int(np.argmax(alone))] if max(alone) > 0 else None
        found.append(Wire(channel, origin, float(evidence.max())))
    return found


def _wired(covariances: Complex) -> Real:
    """Each channel's evidence, from `covariances` (stretch, frequency, channel, channel)."""
    powers = np.einsum("sfcc->sfc", covariances).real
    total = powers.sum(0) + 1e-12 * powers.sum((0, 1)) + TINY
    inverse = np.linalg.inv(covariances.sum(0) + _RIDGE * total[:, None] * np.eye(len(total.T)))
    errors = inverse / np.einsum("fcc->fc", inverse)[..., None]  # A row makes a channel's error.
    left = np.einsum("sfcd,fcd->sfc", errors @ covariances, errors.conj()).real
    left = left + _RIDGE * np.einsum("sfd,fcd->sfc", powers, np.abs(errors) ** 2)
    left, heard = ((one / np.sqrt(total)).sum(1) for one in (left, powers))  # Not the bass alone.
    worst = (left / (heard + 0.1 * heard.mean(0) + TINY)).max(0)
    overall = left.sum(0) / (heard.sum(0) + TINY)
    return 3 * np.log(np.minimum(_LEFT / (overall + TINY), _LEFT_AT_WORST / (worst + TINY)))
