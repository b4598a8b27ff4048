"""A talker, apart from noise: a Wiener filter from powers fitted to each few seconds.

`powers` splits a spectrogram into the voice and the noise, over its `floor`. With several
microphones, `place` then filters by where the talker is. `is_speech` tells talk from a song.
"""

from itertools import pairwise

import numpy as np

from audiosep.preset.schema.cascade import Cascade, Voice
from audiosep.run import Run, Stems
from audiosep.runtime import threads
from audiosep.runtime.arrays import Complex, Index, Real
from audiosep.runtime.jit import kernel
from audiosep.speech import powers
from audiosep.speech.or_song import is_speech
from audiosep.speech.place import placed
from audiosep.transforms.stft import Stft

__all__ = ["is_speech", "talker"]

_SECTION_SECONDS, _FADE_SECONDS = 10, 0.25
"""A few components describe a noise for about this long; sections fade into each other."""

_DETAIL_HZ = 4000
"""Partials are told apart up to here. Above, ever more bins share a row of the model."""

_SILENCE, _LEADER = np.float32(1e-10), 1e-4

_NEUTRAL = 0.43, 14
"""The `voice.threshold` and `voice.sharpness` that leave the Wiener filter as it is."""

_FAINT = 0.1
_LITTLE_VOICE = (
    "Little of this sounds like a voice above the noise. If there is one, --labels with when it "
    "speaks, or --bases trained on it, would help."
)


def talker(run: Run, audio: Real, preset: Cascade) -> Stems:
    """One stem: the speech in `audio` (channel, sample)."""
    stft = Stft.lasting(preset.transform.window_ms, run.rate)
    sounding = np.abs(audio).max(0) > _LEADER  # Silence at the ends would pass for the noise.
    first, last = sounding.argmax(), len(sounding) - sounding[::-1].argmax()
    count = max(round((last - first) / run.rate / _SECTION_SECONDS), 1)
    count += count % 2 * (count > 1)  # Cores come in pairs.
    fade = int(_FADE_SECONDS * run.rate)
    edges = np.linspace(first, last, count + 1).astype(int)
    spans = [slice(start, min(stop + fade, last)) for start, stop in pairwise(edges)]
    jobs = zip(spans, run.rng.spawn(count), strict=True)
    sections = threads.each(
        lambda job: _section(audio[:, job[0]], stft, preset.voice, job[1]), jobs
    )

    speech, rising = np.zeros_like(audio), np.linspace(0, 1, fade, dtype=np.float32)
    for span, (part, _) in zip(spans, sections, strict=True):
        if span.start > first:
            part[:, :fade] = rising * part[:, :fade] + (1 - rising) * speech[:, span][:, :fade]
        speech[:, span] = part
    if np.vdot(speech, speech) < _FAINT * np.vdot(audio, audio):
        run = run.knowing(warnings=(*run.known.warnings, _LITTLE_VOICE))
    if preset.strength < 1:
        speech += (1 - preset.strength) * (audio - speech)

    run.log.plan(1)
    on_step = run.log.record("speech and noise", preset.voice.iterations)
    for cost in np.sum([costs for _, costs in sections], axis=0):
        on_step(float(cost))
    return Stems(speech[None], run.known)


def _section(
    audio: Real, stft: Stft, voice: Voice, rng: np.random.Generator
) -> tuple[Real, list[float]]:
    spectra, starts = stft.forward(audio), _rows(stft)
    widths = np.diff(starts, append=spectra.shape[1])
    hertz = (starts + (widths - 1) / 2) * stft.frequencies[1]
    power = _pooled(spectra, starts, widths)
    found = powers.fit(power + _SILENCE, hertz, stft.rate / stft.hop, voice, rng)
    speech = _leaning(found.speech, found.noise, voice)
    spectra *= (speech / (speech + found.noise)).repeat(widths, axis=0)
    rough = stft.inverse(spectra, audio.shape[1])
    if len(audio) > 1 and voice.spatial_iterations:
        rough = placed(audio, rough, stft.rate, voice.spatial_iterations)
    return rough, found.costs


def _rows(stft: Stft) -> Index:
    """The first bin of each row of the model."""
    density = np.maximum(stft.frequencies / _DETAIL_HZ, 1) ** -3
    return np.flatnonzero(np.diff(np.cumsum(density).astype(int), prepend=0))


def _pooled(spectra: Complex, starts: Index, widths: Index) -> Real:
    """The mean power (row, time) of each row's bins, over the channels."""
    power = np.zeros((len(starts), spectra.shape[2]), np.float32)
    _pool(spectra, starts, widths, power)
    return power


@kernel
def _pool(spectra: Complex, starts: Index, widths: Index, power: Real) -> None:
    for row in range(len(starts)):
        share = np.float32(1 / (len(spectra) * widths[row]))
        for channel in range(len(spectra)):
            for f in range(starts[row], starts[row] + widths[row]):
                for n in range(power.shape[1]):
                    x = spectra[channel, f, n]
                    power[row, n] += share * (x.real * x.real + x.imag * x.imag)


def _leaning(speech: Real, noise: Real, voice: Voice) -> Real:
    """The power of the `speech`, with its odds moved by the threshold and the sharpness."""
    threshold, sharpness = _NEUTRAL
    odds = np.log(speech / noise + _SILENCE) / sharpness + (threshold - voice.threshold)
    return noise * np.exp(np.clip(voice.sharpness * odds, -20, 20))
