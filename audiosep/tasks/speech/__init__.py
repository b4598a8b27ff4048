"""A talker, apart from noise: a gain for each bin of each few seconds' spectrogram.

`tasks.voice` gives it, and `treble` continues it to the top. With several microphones, a Wiener
filter then uses where the talker is. `verdict` judges the result, and `or_song` tells talk from
song.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from audiosep.algorithms.mwf import multichannel_wiener
from audiosep.preset.schema.cascade import Cascade
from audiosep.run import Run, Stems
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Complex, Real, energy
from audiosep.tasks.speech import verdict
from audiosep.tasks.speech.or_song import speech_or_song
from audiosep.tasks.speech.treble import with_treble
from audiosep.tasks.voice import VoiceFilter, log_costs

__all__ = ["speech_or_song", "talker"]

_SECTION_SECONDS, _FADE_SECONDS = 10, 0.25
"""A few components describe a noise for about this long; sections fade into each other."""

_LEADER = 1e-4
"""Samples under this, at either end, are silence, which would pass for the noise."""


_UNRELATED = 0.05
"""Two channels with less coherence are lines of their own, as in a call, and are denoised apart."""


class _Denoised(NamedTuple):
    speech: Real
    costs: Real
    tally: Real


def talker(run: Run, audio: Real, preset: Cascade) -> Stems:
    """One stem: the speech in `audio` (channel, sample)."""
    voice = VoiceFilter(preset.voice, run.rate)
    sounding = np.abs(audio).max(0) > _LEADER
    first, last = sounding.argmax(), len(sounding) - sounding[::-1].argmax()
    count = max(round((last - first) / run.rate / _SECTION_SECONDS), 1)
    count += count % 2 * (count > 1)  # Cores come in pairs.
    fade = int(_FADE_SECONDS * run.rate)
    edges = np.linspace(first, last, count + 1).astype(int)
    spans = [slice(start, min(stop + fade, last)) for start, stop in pairwise(edges)]
    jobs = zip(spans, run.rng.spawn(count), strict=True)
    sections = threads.each(lambda job: _section(audio[:, job[0]], voice, preset, job[1]), jobs)

    speech, rising = np.zeros_like(audio), np.linspace(0, 1, fade, dtype=np.float32)
    for span, (part, _, _) in zip(spans, sections, strict=True):
        if span.start > first:
            part[:, :fade] = rising * part[:, :fade] + (1 - rising) * speech[:, span][:, :fade]
        speech[:, span] = part
    decisions, doubts = verdict.judged(voice, [one.tally for one in sections])
    log_costs(run, "speech and noise", np.sum([one.costs for one in sections], axis=0))
    return Stems(speech[None], run.deciding(*decisions).doubting(*doubts).known)


def _section(
    audio: Real, voice: VoiceFilter, preset: Cascade, rng: np.random.Generator
) -> _Denoised:
    spectra, rate = voice.stft.forward(audio), voice.stft.rate
    if len(audio) == 2 and _coherence(spectra) < _UNRELATED:
        left, right = (_section(side[None], voice, preset, rng) for side in audio)
        both = np.vstack([left.speech, right.speech])
        return _Denoised(both, left.costs + right.costs, left.tally + right.tally)
    gain, sums = voice.share(guess := voice.guess(spectra, rng))
    gain = with_treble(gain, spectra, rate / voice.stft.hop)
    stft, spectra, gain = voice.at_window(preset.transform.window_ms, audio, spectra, gain)
    speech = stft.inverse(gain * spectra, audio.shape[1])
    if len(audio) > 1 and (steps := preset.voice.spatial_iterations):
        speech = multichannel_wiener(audio, speech, rate, steps)
    return _Denoised(voice.gated(speech, audio, sums, preset.strength), guess.costs, sums.sum(1))


def _coherence(spectra: Complex) -> float:
    """The share of the power of two channels (2, bin, time) that a filter of the other explains."""
    left, right = energy(spectra).sum(2, dtype=float)
    shared = np.abs((spectra[0] * spectra[1].conj()).sum(1)).astype(float) ** 2
    return float(np.average(shared / (left * right + TINY), weights=left + right + TINY))
