"""Masks from when each source sounds."""

from collections.abc import Sequence

import numpy as np

from audiosep.algorithms import cacgmm
from audiosep.dsp.smoothing import closed, short_time_power
from audiosep.dsp.stft import SINE, Stft
from audiosep.models.spatial import Tdoas
from audiosep.run import Run
from audiosep.runtime.arrays import Real, cached_spans, shares, spread
from audiosep.tasks.room.count import Speakers
from audiosep.tasks.room.direct import direct_masks
from audiosep.tasks.room.texture import Texture

STEP_SECONDS = 0.05

_BREATH_SECONDS = 1
"""A shorter dip in a talker's chance of sounding is a breath, or someone louder."""

_TRUST = 0.35, 1
"""A gate is this power of that chance, for someone who sits and who moves. A known place can
overrule a gate that is wrongly open, but nothing brings back what a shut one has lost."""

_STATIONS = 5, 3
"""Places for someone who moves: while others talk too, and when people take turns. Then
only stereo gains by them; with more microphones, one wide place does better."""

_GATED_MS, _WALKING_MS = 384, 128
"""Windows: one that outlasts the echoes, and one over which a direct path stands out."""

_GATED_CHANNELS = 4
"""More, or their principal components, give no better start."""

_CLEAR = 0.3
"""A bin with less noise than this shows a talker's direction."""

_TURNS = 0.35
"""In a conversation, the loudest talker is the same a second later, this much above chance."""
_LEAK = 0.1
"""A talker with less of a segment's power is taken to be silent."""

_FAINT, _UNLIKELY = 0.1, 0.1
"""A fitted stem is muted under this share of the power, if its chance is under that."""

_SYLLABLE_STEPS = 3


def stems_in_time(
    run: Run, cast: Speakers, seconds: Real, noise: Texture | None
) -> tuple[Real, list[int]]:
    """Rough stems of people who take turns or walk, and whose each is; last, one for any `noise`.

    Someone who moves is taken as several sources at fixed places, which sound one after the other.
    `seconds` are the recording's, for each of the run's steps.
    """
    chances = cast.talk.activity(seconds) if cast.talk else np.ones((len(cast.walks), len(seconds)))
    chances = closed(chances, round(_BREATH_SECONDS / STEP_SECONDS / 2))
    gates, paths, owners = [], [], []
    for j, (row, walk) in enumerate(zip(chances, cast.walks, strict=True)):
        near: Real = np.ones((1, 1))
        along = cast.paths.taking(slice(j, j + 1))
        if walk and len(chances) > 1 and (len(run.audio) == 2 or not cast.talk):
            near, along = walk.stations(seconds, _STATIONS[bool(cast.talk)])
        for k, gate in enumerate(near * row ** _TRUST[walk is not None and len(chances) > 1]):
            if (row * near[k]).max() > 0.5:
                gates.append(gate)
                paths.append(along.taking(slice(k, k + 1)))
                owners.append(j)
    if len(owners) + bool(noise) < 2:
        return run.audio[None], owners
    if cast.talk:
        return guided_source_separation(run, np.array(gates), STEP_SECONDS, noise), owners
    stft = Stft.lasting(_WALKING_MS, run.rate)
    spectra = stft.forward(run.audio)
    masks = direct_masks(
        spectra, stft.frequencies, Tdoas(*map(np.concatenate, zip(*paths, strict=True)))
    )
    masks = shares(masks * _in_frames(np.array(gates), STEP_SECONDS, stft, spectra.shape[2]))
    if noise:
        masks = noise.beside(masks, spectra, stft)
    return stft.inverse(
        masks[:, None] * spectra[spread(len(spectra), 2)], run.audio.shape[1]
    ), owners


def guided_source_separation(run: Run, activity: Real, step: float, noise: Texture | None) -> Real:
    """Rough stems in the outer two channels: one for each row of `activity`, and any `noise`.

    The activity gates the classes of an angular mixture, each learnt where it sounds alone.
    Boeddeker and others, "Front-end processing for the CHiME-5 dinner party scenario". Noise is
    told by its level instead, since close microphones hardly tell it from a talker in the bass.
    """
    stft = Stft.lasting(_GATED_MS, run.rate, SINE)
    spectra = stft.forward(run.audio[spread(len(run.audio), _GATED_CHANNELS)])
    gates = _in_frames(activity, step, stft, spectra.shape[2]) + np.float32(1e-3)
    own = np.zeros(spectra.shape[1:], np.float32)
    if noise:
        own = noise.mask(spectra, stft)
    planes = cacgmm.bearings(spectra * (own < _CLEAR))
    masks = gates * shares(gates**3) ** 8 + (0 * own + np.float32(1e-6))
    cacgmm.cluster(planes, masks, 1, shares(gates))
    if noise:
        masks *= (1 - own) * np.minimum(gates.sum(0), 1)
        masks = np.concatenate([masks, np.maximum(1 - masks.sum(0, keepdims=True), 0)])
    return stft.inverse(masks[:, None] * spectra[spread(len(spectra), 2)], run.audio.shape[1])


def _in_frames(rows: Real, step: float, stft: Stft, frames: int) -> Real:
    """`rows` (source, step), as (source, 1, time) of a transform."""
    seconds, grid = (
        (np.arange(frames) - stft.early) * stft.hop / stft.rate,
        (np.arange(rows.shape[1]) + 0.5) * step,
    )
    return np.array([np.interp(seconds, grid, row) for row in rows], np.float32)[:, None]


def silenced(stems: Real, talkers: int, rate: float) -> Real:
    """If the first `talkers` of the rough `stems` take turns, each is muted outside its own.

    EM is slow to take a variance to zero.
    """
    powers = short_time_power(stems, STEP_SECONDS * rate, _SYLLABLE_STEPS)
    lead, lag = powers[:talkers].argmax(0), round(1 / STEP_SECONDS)
    chance = np.sum((np.bincount(lead) / len(lead)) ** 2)
    if len(lead) < 8 * lag or np.mean(lead[lag:] == lead[:-lag]) < chance + _TURNS * (1 - chance):
        return stems
    share = shares(powers)
    return _gated(stems, (share**2 / (share**2 + _LEAK**2))[:talkers], share, rate)


def hushed(stems: Real, chances: Real, huddled: Sequence[bool], rate: float) -> Real:
    """`stems`, with each talker's muted where it is faint and `chances` (talker, step) are low.

    What leaks there hardly counts in SDR, but a transcriber writes it down. The fit cannot part
    those who are `huddled` at one place, so their chances count against their levels too.
    """
    powers = short_time_power(stems, STEP_SECONDS * rate, _SYLLABLE_STEPS)
    chances = closed(chances, round(_BREATH_SECONDS / STEP_SECONDS / 2))[:, : powers.shape[1]]
    powers[np.flatnonzero(huddled)] *= chances[np.flatnonzero(huddled)]
    share = shares(powers)
    signs = (share[: len(chances)] / _FAINT) ** 4 + (chances / _UNLIKELY) ** 4
    return _gated(stems, signs / (1 + signs), share, rate)


def _gated(stems: Real, gates: Real, share: Real, rate: float) -> Real:
    """In place. What the `gates` of the first stems shut out goes to the greatest `share`."""
    rows = np.concatenate([1 - gates, shares(share**4)], dtype=np.float32)
    slopes = np.diff(rows, append=rows[:, -1:])
    for span in cached_spans(stems[0]):
        steps = np.arange(span.start, span.stop) / (STEP_SECONDS * rate) - 0.5
        whole = (steps := steps.clip(0, rows.shape[1] - 1)).astype(int)
        gains = rows.take(whole, 1) + slopes.take(whole, 1) * (steps - whole).astype(np.float32)
        part = stems[..., span]
        leaks = part[: len(gates)] * gains[: len(gates), None]
        part[: len(gates)] -= leaks
        part += leaks.sum(0) * gains[len(gates) :, None]
    return stems
