"""Cues for whole passages: whether anybody sings, whether anybody plays, and how clear that is."""

import numpy as np

from audiosep.dsp.smoothing import opened
from audiosep.runtime.arrays import TINY, Real
from audiosep.tasks.song.spectrogram import Planes, Spectrogram
from audiosep.tasks.song.texture import LINE_MS, PHRASE_MS, SYLLABLE_MS, VERSE_MS

_SILENT = 1e-4
"""Shares of the power under this are not told apart."""


def passages(view: Spectrogram, share: Real, cues: Planes) -> Planes:
    """For each frame, from the voice's `share` of each bin and the `cues` that gave it."""
    power = view.magnitudes**2
    voice, rest = share**2 * power, (1 - share) ** 2 * power
    sung, played, total = voice.sum(0), rest.sum(0), power.sum(0)
    certain, in_range = (voice * share).sum(0), (power * (1 - cues["deep"])).sum(0)

    # An accompaniment is heard when the singer breathes.
    lowest = opened(view.lasting(total, SYLLABLE_MS / 3), round(view.frames(VERSE_MS)), "edge")
    shares = {
        "sung_in_phrase": view.mean(sung, in_range, PHRASE_MS),
        "sung_in_verse": view.mean(sung, in_range, VERSE_MS),
        "played_in_line": view.mean(played, total, LINE_MS),
        "played_in_verse": view.mean(played, total, 2 * VERSE_MS),
        "pauses": view.mean(lowest, total, VERSE_MS),
        "bass": view.mean((rest * cues["deep"] ** 4).sum(0), total, VERSE_MS),
    }
    return {name: np.log(one + _SILENT) for name, one in shares.items()} | {
        "certain_in_phrase": view.mean(certain, sung, PHRASE_MS),
        "certain_in_verse": view.mean(certain, sung, VERSE_MS),
        "gliding": view.mean(sung * cues["glides"], sung, LINE_MS),
        "leaping": view.mean(sung * cues["leaps"], sung, LINE_MS),
    }


def clarity(view: Spectrogram, share: Real) -> dict[str, float]:
    """How decided the voice's `share` is over the whole recording, as natural logarithms.

    A bin that is the voice's with chance `s`, and is shared so, has an expected error of
    `s (1 - s)` of its power. `promise` sets that against sharing all bins alike.
    """
    power = view.magnitudes**2 / np.sum(view.magnitudes**2, dtype=float)
    voice, error = (float(np.sum(power * one)) for one in (share, share * (1 - share)))
    certain = float(np.sum(power * share**2)) / (voice + TINY)
    values = {"promise": voice * (1 - voice) / (error + TINY), "voice": voice, "certain": certain}
    return {name: float(np.log(max(value, 0) + _SILENT)) for name, value in values.items()}
