"""The singer, the drums or the bass of a song, and what is in doubt about that stem.

Each is a share of a `Spectrogram`. For the `singer`, `voice_cues`, `repetition` and `stereo` give
evidence, which `odds` combines. `rhythm` has the drums and the bass.
"""

import numpy as np

from audiosep.preset.schema.cascade import Cascade
from audiosep.run import Run
from audiosep.runtime.arrays import Real
from audiosep.song.repetition import SHORTEST_SECONDS, with_repeats
from audiosep.song.rhythm import bass_share, drum_share
from audiosep.song.singer import singer
from audiosep.song.spectrogram import Spectrogram
from audiosep.song.voice_cues import ANALYSIS_RATE, Cues
from audiosep.transforms.resample import extend
from audiosep.transforms.stft import Stft

__all__ = ["ANALYSIS_RATE", "Cues", "Spectrogram", "doubts", "musician"]

_EMPTY = 10 ** (-30 / 10)
"""A stem with less of the power counts as empty."""

_MISSING = {
    "voice": "Little or no singing was found, so '{}' is nearly empty. "
    "If there is a quiet voice, lower 'voice.threshold' with --set.",
    "drums": "Little or no drumming was found, so '{}' is nearly empty. "
    "If there are quiet drums, lower 'drums.threshold' with --set.",
    "bass": "Little or no bass was found, so '{}' is nearly empty.",
}
_SHORT = (
    "The recording is too short to tell what repeats, so '{}' is a rough guess. "
    "If it is part of a song, separate the whole song and cut the stems."
)


def musician(run: Run, audio: Real, step: str, preset: Cascade) -> tuple[Run, Real]:
    """The stem of one `step` in `audio`, and the run to go on with."""
    stft = Stft.lasting(preset.transform.window_ms, run.rate)
    spectra, surveyed = stft.forward(audio), with_repeats(run, stft)
    view = Spectrogram.below(spectra, stft, ANALYSIS_RATE)
    if step == "voice":
        spectra = singer(surveyed, spectra, view, preset)
    elif step == "drums":
        spectra *= extend(drum_share(surveyed, view, preset.drums), spectra.shape[1])
    else:
        spectra *= extend(bass_share(view, preset.bass), spectra.shape[1])
    # There is one survey, and a talker's step needs its own.
    talking = "voice" in preset.steps and preset.voice.kind == "speech"
    return run if talking else surveyed, stft.inverse(spectra, audio.shape[1])


def doubts(run: Run, step: str, stem: Real) -> list[str]:
    """Warnings about a step's `stem`, with room for its name."""
    if not run.audio.any():
        return []
    if step == "voice" and run.place.whole.shape[1] < SHORTEST_SECONDS * run.rate:
        return [_SHORT]
    return [_MISSING[step]] if np.mean(stem**2) < _EMPTY else []
