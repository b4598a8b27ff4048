"""Notice a constant lag between an estimate and its reference, as lossy codecs add."""

import numpy as np

from audiosep.runtime.signal import Signal

_REACH = 4096
_EXCERPT = 6 * _REACH


def find_lag(references: list[Signal], estimates: list[Signal]) -> int:
    """Samples by which the estimates' sum clearly trails the references', or else 0."""
    starts = range(0, references[0].shape[1], _EXCERPT)
    start = max(starts, key=lambda k: np.abs(references[0][:, k : k + _EXCERPT : 16]).sum())
    s, e = (
        np.sum([one[:, start : start + _EXCERPT] for one in group], axis=0, dtype=float)
        for group in (references, estimates)
    )
    s, e = np.diff(s), np.diff(e)  # Without the bass, the peak is sharp.
    size = _EXCERPT + 2 * _REACH
    correlation = np.fft.irfft((np.fft.rfft(s, size).conj() * np.fft.rfft(e, size)).sum(0))
    lags = np.arange(-_REACH, _REACH + 1)
    lag = int(lags[correlation[lags].argmax()])
    alike = correlation[lag] > 0.5 * np.linalg.norm(s) * np.linalg.norm(e)
    return lag if alike and abs(correlation[0]) < 0.8 * correlation[lag] else 0
