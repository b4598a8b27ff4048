"""The own sound of each close microphone, in one block of a recording.

Masks from the leaks' powers are the start (Prätzlich, Bittner, Liutkus and Müller, "Kernel
additive modeling for interference reduction in multi-channel music recordings"). Cancelling needs
windows as long as the room's echo. Going through the waveform between them lets each correct the
last one's errors. The treble has little power and a short echo, so one window does for it.
"""

import numpy as np

from audiosep.dsp.smoothing import smoothed, triangle
from audiosep.dsp.stft import HANN, SINE, Stft
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Complex, Index, Real, energy
from audiosep.tasks.tracks.cancel import refine
from audiosep.tasks.tracks.leaks import band_of

_START_MS, _TREBLE_MS = 128, 256

_PASSES = (SINE, 256, 0.8), (SINE, 512, 0.35), (SINE, 1024, 0.25), (HANN[75], 512, 0.3)
"""Each one's framing, its window in ms, and the level of `_activity`.

Only the last one's errors stay, so it overlaps more, which gains over 2 dB on short bursts. The
start leaves more bleed than a pass does, so the first ones are quicker to hear a pause.
"""

_RATE = 16_000
"""The band of this rate gets every window."""

_CROSSOVER = 0.85, 0.95
"""Parts of that band between which the treble takes over."""

_CAUTION = 4
"""The start keeps only what stands this far over the expected bleed, which varies by frequency."""

_LEAST_OWN = 0.3
"""A track at its best is taken to be this much its own, since it may pause for a whole block."""

_ENVELOPE_MS = 5
_ROWS = 64


def own_sound(audio: Real, rate: float, leaks: Real) -> tuple[Real, Real]:
    """That of `audio` (channel, sample), and the energy in each channel from each other.

    `audio` is at the levels for which the powers `leaks` (band, channel, channel) hold.
    """
    offsets, live = _offsets(audio, rate), audio != 0
    live[:, 1:] |= live[:, :-1]  # A lone zero is no mute.
    centred = audio - live * offsets
    own, heard = (_in_two_bands if rate > 1.25 * _RATE else _in_one_band)(centred, rate, leaks)
    size = max(round(_ENVELOPE_MS * rate / 1000), 1)
    threads.each(lambda c: _keep_under(own[c], centred[c], size), range(len(audio)))
    own += live * (offsets * _mask(leaks[0], offsets**2 + 1e-12))
    return own, heard


def _offsets(audio: Real, rate: float) -> Real:
    """Each channel's steady level (channel, 1), which is plainest where it is quiet but not muted.

    It is the same in every frame, so a path would be fitted to it as surely as to many sounds.
    """
    size = np.clip(round(_START_MS * rate / 1000), 1, audio.shape[1])
    frames = audio[:, : audio.shape[1] // size * size].reshape(len(audio), -1, size)
    means, powers = frames.mean(2), np.einsum("ctn,ctn->ct", frames, frames) / size
    weights = (powers > 0) / (np.abs(powers - means**2) + 1e-6 * powers + 1e-12)
    return (means * weights).sum(1, keepdims=True) / (weights.sum(1, keepdims=True) + TINY)


def _in_one_band(audio: Real, rate: float, leaks: Real) -> tuple[Real, Real]:
    frames = Stft.lasting(_START_MS, rate, SINE)
    samples = audio.shape[1]
    own = frames.inverse(
        _masked(frames.forward(audio), leaks, band_of(frames.frequencies)), samples
    )
    for framing, window, active in _PASSES:
        frames = Stft.lasting(window, rate, framing)
        spectra, estimate = frames.forward(audio), frames.forward(own)
        activity = _activity(spectra, estimate, active)
        heard = refine(spectra, estimate, activity, leaks, band_of(frames.frequencies))
        del own, estimate
        own = frames.inverse(spectra, samples)
        del spectra
    return own, heard


def _in_two_bands(audio: Real, rate: float, leaks: Real) -> tuple[Real, Real]:
    """The lowest bins of a transform are a smaller transform, of the audio at a lower rate."""
    full, size = Stft.lasting(_TREBLE_MS, rate, SINE), Stft.lasting(_TREBLE_MS, _RATE).size
    low, spectra = Stft(size, rate * size / full.size, SINE), full.forward(audio)
    first, last = (round(part * low.hop) for part in _CROSSOVER)
    slow = low.inverse(spectra[:, : low.hop + 1], (spectra.shape[2] - 1) * low.hop)
    own, heard = _in_one_band(slow, low.rate, leaks)
    bass, treble, bands = (
        low.forward(own),
        spectra[:, first:].copy(),
        band_of(full.frequencies[first:]),
    )
    estimate = _masked(treble, leaks, bands)
    activity = _activity(spectra[:, :last], bass[:, :last], _PASSES[-1][2])
    activity = np.maximum(activity, _activity(treble, estimate, _PASSES[0][2]))
    heard += refine(treble, estimate, activity, leaks, bands)
    spectra[:, :first], spectra[:, first:] = bass[:, :first], treble
    fading = np.linspace(1, 0, last - first, dtype=np.float32)[:, None]
    spectra[:, first:last] += fading * (bass[:, first:last] - spectra[:, first:last])
    return full.inverse(spectra, audio.shape[1]), heard


def _masked(spectra: Complex, leaks: Real, bands: Index) -> Complex:
    """`spectra` (channel, frequency, time), masked by their smoothed powers.

    `bands` has each frequency's.
    """

    def mask(first: int) -> None:
        rows = slice(first, first + _ROWS)
        around = np.arange(first - 1, min(first + _ROWS, len(bands)) + 1)
        power = energy(spectra.take(around, 1, mode="clip"))
        power = smoothed(power, triangle(1), 1, 2, ends="constant")[:, 1:-1] + 1e-12
        gains = _mask(leaks[bands[rows]], power.swapaxes(0, 1)).swapaxes(0, 1)
        np.multiply(spectra[:, rows], gains, out=masked[:, rows])

    masked = np.empty(spectra.shape, np.complex64)
    threads.each(mask, range(0, len(bands), _ROWS))
    return masked


def _mask(leaks: Real, powers: Real) -> Real:
    """The share of each of the `powers` (..., channel, time) that is surely the channel's own."""
    return 1 / (1 + np.minimum(_CAUTION * leaks @ powers / powers, 1e6) ** 2)


def _activity(spectra: Complex, estimate: Complex, active: float) -> Real:
    """(channel, time). A source pauses at all frequencies at once, which none can tell alone.

    It probably does where the part of its track that is its own is under `active` times its best.
    """
    sums = threads.each(lambda one: np.abs(one).sum(0), [*spectra, *estimate])
    whole, own = np.split(np.array(sums), 2)
    part = np.minimum(own, whole) / (whole + 1e-12)
    best = np.maximum(np.quantile(part, 0.9, 1, keepdims=True), _LEAST_OWN).astype(np.float32)
    return (whole > 0) * np.clip(part / (active * best), 1e-3, 1) ** 2


def _keep_under(own: Real, whole: Real, size: int) -> None:
    """Turn `own` down where it outgrows `whole`: long windows smear errors ahead of an attack."""
    steps = [np.pad(one, (0, -len(one) % size)).reshape(-1, size) for one in (own, whole)]
    found, allowed = (np.einsum("tn,tn->t", one, one) for one in steps)
    found, allowed = (np.append(one, 0) + np.append(0, one) for one in (found, allowed))
    gains = np.sqrt(np.minimum(2 * allowed / (found + TINY), 1)).astype(np.float32)
    ramps = gains[:-1, None] + np.diff(gains)[:, None] * (np.arange(size, dtype=np.float32) / size)
    own *= ramps.ravel()[: len(own)]
