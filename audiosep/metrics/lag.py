"""Notice a constant lag between an estimate and its reference, as codecs and streams add."""

import numpy as np

from audiosep.runtime.signal import Signal

_REACH_SECONDS = 1
_NEARLY = 0.8
"""A peak counts if the correlation with no lag is under this part of it."""


def find_lag(references: list[Signal], estimates: list[Signal], rate: float) -> int:
    """Samples by which the estimates' sum clearly trails the references', or else 0."""
    reach = max(min(round(_REACH_SECONDS * rate), references[0].shape[1]), 1)
    starts, length = range(0, references[0].shape[1], 4 * reach), 4 * reach
    start = max(starts, key=lambda k: np.abs(references[0][:, k : k + length : 16]).sum())
    s, e = (
        np.sum([one[:, start : start + length] for one in group], axis=0, dtype=float)
        for group in (references, estimates)
    )
    s, e = np.diff(s), np.diff(e)  # Without the bass, the peak is sharp.
    most, in_step = np.linalg.norm(s) * np.linalg.norm(e), abs(np.vdot(s, e))
    if in_step >= _NEARLY * most:
        return 0
    size = 1 << (s.shape[1] + reach).bit_length()
    correlation = np.fft.irfft((np.fft.rfft(s, size).conj() * np.fft.rfft(e, size)).sum(0))
    lags = np.arange(-reach, reach + 1)
    lag = int(lags[correlation[lags].argmax()])
    return lag if correlation[lag] > max(0.5 * most, in_step / _NEARLY) else 0
