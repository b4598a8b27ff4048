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

_FRAMES_FOR_EACH = 20
"""With fewer for each channel, anything can be predicted."""

_ALWAYS, _SHARED_SECONDS = 0.995, 2
"""A channel that is on for less of the time is tried on that alone, if it lasts so long."""


class Wire(NamedTuple):
    channel: int
    origin: int | None
    """The channel that it copies; `None` for a mix."""
    evidence: float
    """The logarithm of the odds that it is wired at all."""


def wires(stretches: Sequence[Signal], rate: float, scales: Real) -> list[Wire]:
    """Those in `stretches`, whose channels have about the RMS `scales`. Origins come later.

    A channel that is off at times, such as a backup that started late, is also tried on just the
    frames in which it and its usual company are on.
    """
    stft = Stft.lasting(_WINDOW_MS, rate)
    band, divisors = stft.band(*_BAND_HZ), scales[:, None].astype(np.float32)

    def heard(group: Sequence[int]) -> tuple[Complex, Real]:
        """Each stretch's covariances while all the `group` are on, and when each channel is."""
        covariances, live = [], list[np.ndarray]()
        for stretch in stretches:
            spectra = stft.forward(stretch[:, :] / divisors, band.stop)[:, band].swapaxes(0, 1)
            live.append(np.asarray(spectra.any(0)))
            if group:
                spectra = spectra[..., live[-1][list(group)].all(0)]
            covariances.append((spectra @ adjoint(spectra)).astype(complex))
        return np.array(covariances), np.hstack(live)

    each, live = heard(())
    found = _wires(each, np.flatnonzero(live.any(1)).tolist(), live.shape[1])
    partial = live.any(1) & (live.mean(1) < _ALWAYS)
    groups = [np.flatnonzero(live[:, on].sum(1) > on.sum() / 2).tolist() for on in live]
    for group in sorted({tuple(groups[c]) for c in np.flatnonzero(partial)}):
        if (frames := live[list(group)].all(0).sum()) * stft.hop >= _SHARED_SECONDS * rate:
            left = [c for c in group if c not in {wire.channel for wire in found}]
            own = {c for c in left if partial[c] and tuple(groups[c]) == group}
            more = _wires(heard(group)[0], left, frames)
            found += [wire for wire in more if own & {wire.channel, wire.origin}]
    return found


def _wires(each: Complex, left: list[int], frames: int) -> list[Wire]:
    """Among the channels `left`, from `each` stretch's covariances, of so many `frames` in all."""
    found = list[Wire]()
    if frames < _FRAMES_FOR_EACH * len(left):
        return []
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
