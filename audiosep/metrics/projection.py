"""Least-squares projection onto delayed copies of reference signals.

The normal equations are block Toeplitz, so Levinson's recursion solves them without ever forming
the Gram matrix, and correlations are gathered block by block, in bounded memory.
"""

import numpy as np

from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Signal, gram

TAPS = 512

_FFT = 8192
_BLOCK = _FFT - TAPS
_CHUNK = 32 * _BLOCK

_RIDGES = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6)
"""Added to the diagonal, the least first, until the recursion is stable."""


def whitener(signals: Signal) -> Real:
    """The matrix that makes `signals` (channel, sample) orthonormal, less dependent channels."""
    values, vectors = np.linalg.eigh(gram(signals))
    kept = values > 1e-12 * values[-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T


def correlate(white: Real, references: list[Signal], estimates: list[Signal]) -> tuple[Real, Real]:
    """`sum_t a[t] b[t + lag]` as (lag, a, b), for `a` in `white @ references`.

    Both lists hold arrays (channel, sample). In the first result `b` runs over the same signals
    as `a`, and in the second over the estimates' channels.
    """
    total = np.zeros((_FFT // 2 + 1, len(white), len(white) + sum(map(len, estimates))), complex)
    samples = references[0].shape[1]
    for start in range(0, samples, _CHUNK):
        blocks = -(-min(_CHUNK, samples - start) // _BLOCK)
        span = slice(start, start + blocks * _BLOCK + TAPS)
        parts = [white @ np.concatenate([one[:, span] for one in references])]
        parts += [one[:, span] for one in estimates]
        signals = np.zeros((total.shape[2], span.stop - start))
        signals[:, : parts[0].shape[1]] = np.concatenate(parts)
        windows = np.lib.stride_tricks.sliding_window_view(signals, _FFT, axis=1)[:, ::_BLOCK]
        left = np.fft.rfft(windows[: len(white), :, :_BLOCK], _FFT).conj()
        right = np.fft.rfft(windows)
        total += left.transpose(2, 0, 1).copy() @ right.transpose(2, 1, 0).copy()
    lags = np.fft.irfft(total, axis=0)[:TAPS]
    return lags[..., : len(white)], lags[..., len(white) :]


def project(auto: Real, cross: Real) -> tuple[Real, Real]:
    """The best filters (lag, reference, estimate), and the energy of each filtered sum."""
    for ridge in _RIDGES:
        with np.errstate(all="ignore"):
            try:
                filters = _levinson(auto, cross, ridge)
            except np.linalg.LinAlgError:
                continue
            captured = np.einsum("lab,lab->b", filters, cross)
            energy = np.einsum("lab,lab->b", filters, _gram_times(auto, filters))
        if np.all(np.abs(captured - energy) <= 1e-6 * captured):  # As holds for a projection.
            break
    return filters, 2 * captured - energy  # Exact to second order in the filters' error.


def _levinson(auto: Real, cross: Real, ridge: float) -> Real:
    """Solve `sum_m R[l - m] x[m] = cross[l]`, with `R[l] = auto[l]` and `R[-l] = auto[l].T`."""
    size = auto.shape[1]
    row = auto[::-1].transpose(1, 0, 2).reshape(size, -1)  # R[last], ..., R[0], side by side.
    # The forward predictor and the solution grow downwards, and the backward predictor upwards.
    both = np.zeros((TAPS * size, size + cross.shape[2]))
    backward = np.zeros((TAPS * size, size))
    both[:size, :size] = backward[-size:] = np.eye(size)
    errors = np.stack(2 * [auto[0] + ridge * np.eye(size)])
    inverses = np.linalg.inv(errors)
    both[:size, size:] = inverses[1] @ cross[0]
    step = np.empty(both[:size].shape)
    for k in range(1, TAPS):
        known, grown = k * size, (k + 1) * size
        miss = row[:, -grown:-size] @ both[:known]
        down, up = inverses[1] @ miss[:, :size], inverses[0] @ miss[:, :size].T
        errors[0] -= miss[:, :size].T @ down
        errors[1] -= miss[:, :size] @ up
        inverses = np.linalg.inv(errors)
        gain = inverses[1] @ (cross[k] - miss[:, size:])
        step[:, :size], step[:, size:] = -down, 0
        change = backward[-grown:] @ step
        backward[-grown:] -= both[:grown, :size] @ up
        step[:, :size], step[:, size:] = 0, gain
        both[:grown] += change + backward[-grown:] @ step
    return both[:, size:].reshape(cross.shape)


def _gram_times(auto: Real, filters: Real) -> Real:
    circular = np.concatenate([auto, 0 * auto[:1], auto[:0:-1].swapaxes(1, 2)])
    product = np.fft.rfft(circular, axis=0) @ np.fft.rfft(filters, 2 * TAPS, axis=0)
    return np.fft.irfft(product, axis=0)[:TAPS]
