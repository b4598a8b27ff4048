"""The own sound of each close microphone, in one block of a recording.

`measure` finds the `leaks` once; `own_sound` masks by them, and then runs the kernels of `cancel`.

Masks from the leaks' powers are the start (Prätzlich, Bittner, Liutkus and Müller, "Kernel
additive modeling for interference reduction in multi-channel music recordings"). Cancelling needs
windows as long as the room's echo. Going through the waveform between them lets each correct the
last one's errors.
"""

from collections.abc import Callable

import numpy as np

from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Complex, Real, energy
from audiosep.tracks.cancel import refine
from audiosep.tracks.leaks import Leaks, band_of, measure
from audiosep.tracks.timing import EXACT, GOOD, Clock, Place, Take, place, resampled
from audiosep.transforms.stft import Stft

__all__ = [
    "EXACT",
    "GOOD",
    "WINDOWS_MS",
    "Clock",
    "Leaks",
    "Place",
    "Take",
    "measure",
    "own_sound",
    "place",
    "resampled",
]

WINDOWS_MS = 256, 512, 1024, 512

_START_MS = 128
_CAUTION = 8
"""The start keeps only what stands this far over the expected bleed, which varies by frequency."""

_ACTIVE = 0.3
"""A track with less than this part of its magnitude its own is probably pausing."""

_ENVELOPE_MS = 5
_ROWS = 32


def own_sound(
    audio: Real, rate: float, leaks: Leaks, tick: Callable[[], None]
) -> tuple[Real, Real]:
    """That of `audio` (channel, sample), and the energy in each channel from each other.

    `audio` is at the leaks' levels. `tick` is called after each window.
    """
    own = _masked(audio, Stft.lasting(_START_MS, rate), leaks)
    for window in WINDOWS_MS:
        stft = Stft.lasting(window, rate)
        spectra, estimate = stft.forward(audio), stft.forward(own)
        activity = np.array(threads.each(_activity, zip(spectra, estimate, strict=True)))
        heard = refine(spectra, estimate, activity, leaks.powers, band_of(stft))
        del own, estimate
        own = stft.inverse(spectra, audio.shape[1])
        del spectra
        tick()
    size = max(round(_ENVELOPE_MS * rate / 1000), 1)
    threads.each(lambda c: _keep_under(own[c], audio[c], size), range(len(audio)))
    return own, heard


def _masked(audio: Real, stft: Stft, leaks: Leaks) -> Real:
    spectra, bands = stft.forward(audio), band_of(stft)
    powers = np.empty(spectra.shape, np.float32)
    for power, spectrum in zip(powers, spectra, strict=True):
        power[:] = _smoothed(_smoothed(energy(spectrum)).T).T + 1e-12

    def mask(first: int) -> None:
        rows = slice(first, first + _ROWS)
        power = powers[:, rows].swapaxes(0, 1)
        ratio = (_CAUTION * leaks.powers[bands[rows]] @ power / power).swapaxes(0, 1)
        spectra[:, rows] *= 1 / (1 + np.minimum(ratio, 1e6) ** 2)

    threads.each(mask, range(0, len(bands), _ROWS))
    return stft.inverse(spectra, audio.shape[1])


def _smoothed(rows: Real) -> Real:
    result = rows / 2
    result[1:] += rows[:-1] / 4
    result[:-1] += rows[1:] / 4
    return result


def _activity(pair: tuple[Complex, Complex]) -> Real:
    """By frame. A source pauses at all frequencies at once, which one of them cannot tell."""
    whole, own = (np.abs(spectrum).sum(0) for spectrum in pair)
    return (whole > 0) * np.clip(own / (_ACTIVE * whole + 1e-12), 1e-3, 1) ** 2


def _keep_under(own: Real, whole: Real, size: int) -> None:
    """Turn `own` down where it outgrows `whole`: long windows smear errors ahead of an attack."""
    starts = np.arange(0, len(own), size)
    found, allowed = (np.add.reduceat(np.square(one, dtype=float), starts) for one in (own, whole))
    found, allowed = (np.append(one, 0) + np.append(0, one) for one in (found, allowed))
    gains = np.sqrt(np.minimum(2 * allowed / (found + TINY), 1))
    ramps = gains[:-1, None] + np.diff(gains)[:, None] * (np.arange(size) / size)
    own *= ramps.ravel()[: len(own)]
