"""A talker, apart from noise: a gain for each cell of each few seconds' spectrogram.

`powers` models the `rows` of a spectrogram as a voice and a noise, over its `floor`. From that and
from their `context` come the `cues`, which the fitted `weights` turn into the odds of speech;
`treble` guards the highest band. With several microphones, `place` then filters by where the talker
is. `verdict` judges the result. `speech_or_song` tells talk from a song.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from audiosep.algorithms.mlp import sigmoid
from audiosep.algorithms.mwf import multichannel_wiener
from audiosep.dsp.stft import Stft
from audiosep.preset.schema.cascade import Cascade, Voice
from audiosep.run import Run, Stems
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.tasks.speech import powers, verdict, weights
from audiosep.tasks.speech.features import Cues
from audiosep.tasks.speech.or_song import speech_or_song
from audiosep.tasks.speech.rows import Rows
from audiosep.tasks.speech.treble import with_treble

__all__ = ["speech_or_song", "talker"]

_SECTION_SECONDS, _FADE_SECONDS = 10, 0.25
"""A few components describe a noise for about this long; sections fade into each other."""

_LEADER = 1e-4
"""Samples under this, at either end, are silence, which would pass for the noise."""

_NEUTRAL = 0.43, 14
"""The `voice.threshold` and `voice.sharpness` that leave the gains as they are."""

_CERTAIN = 1e-7
"""No gain is nearer than this to 0 or 1, so that it has odds."""


class _Section(NamedTuple):
    speech: Real
    costs: list[float]
    tally: Real


def talker(run: Run, audio: Real, preset: Cascade) -> Stems:
    """One stem: the speech in `audio` (channel, sample)."""
    stft = Stft.lasting(preset.transform.window_ms, run.rate)
    sounding = np.abs(audio).max(0) > _LEADER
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
    for span, (part, _, _) in zip(spans, sections, strict=True):
        if span.start > first:
            part[:, :fade] = rising * part[:, :fade] + (1 - rising) * speech[:, span][:, :fade]
        speech[:, span] = part
    decisions, doubts = verdict.judged([one.tally for one in sections])
    run = run.deciding(*decisions).doubting(*doubts)
    if preset.strength < 1:
        speech += (1 - preset.strength) * (audio - speech)

    run.log.plan(1)
    on_step = run.log.record("speech and noise", preset.voice.iterations)
    for cost in np.sum([one.costs for one in sections], axis=0):
        on_step(float(cost))
    return Stems(speech[None], run.known)


def _section(audio: Real, stft: Stft, voice: Voice, rng: np.random.Generator) -> _Section:
    spectra, rows = stft.forward(audio), Rows(stft)
    power = rows.power(spectra)
    model = powers.fit(power, rows.hertz, rows.frame_rate, voice, rng)
    cues = Cues(power, rows, model)
    odds = weights.FIRST(cues.first)
    for _ in range(2):  # Each guess shows better where the noise lies bare.
        odds = weights.LATER(cues.after(odds))
    gain = with_treble(sigmoid(odds), power, model.floor, rows)
    tally = verdict.tally(power * rows.widths[:, None].astype(np.float32), gain)
    gain += verdict.cleanness(tally) * (1 - gain)
    spectra *= _leaning(gain, voice).repeat(rows.widths, axis=0)
    speech = stft.inverse(spectra, audio.shape[1])
    if len(audio) > 1 and voice.spatial_iterations:
        speech = multichannel_wiener(audio, speech, stft.rate, voice.spatial_iterations)
    return _Section(speech, model.costs, tally)


def _leaning(gain: Real, voice: Voice) -> Real:
    """The `gain`, with its odds moved by the threshold and the sharpness."""
    (threshold, sharpness), gain = _NEUTRAL, gain.clip(_CERTAIN, 1 - _CERTAIN)
    odds = np.log(gain / (1 - gain)) / sharpness + (threshold - voice.threshold)
    return sigmoid(voice.sharpness * odds)
