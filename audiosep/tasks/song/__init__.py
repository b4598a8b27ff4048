"""The singer, the drums or the bass of a song, and what is in doubt about that stem.

The `singer` comes from `tasks.voice`, which is also told of `repetition` and of places in `stereo`.
`rhythm` has the drums and the bass. Last comes the `verdict` on the stem.

`voice_cues` is a plain vote, for a method that adds a cue of its own.
"""

from audiosep.dsp.resample import extend
from audiosep.dsp.stft import Stft
from audiosep.preset.schema.cascade import Cascade
from audiosep.run import Run
from audiosep.runtime.arrays import Real
from audiosep.tasks.song.repetition import with_repeats
from audiosep.tasks.song.rhythm import bass_share, drum_share
from audiosep.tasks.song.singer import singer, sings
from audiosep.tasks.song.spectrogram import ANALYSIS_RATE, Spectrogram
from audiosep.tasks.song.verdict import judged, judged_voice
from audiosep.tasks.song.voice_cues import Cues

__all__ = ["ANALYSIS_RATE", "Cues", "Spectrogram", "musician", "sings"]


def musician(run: Run, audio: Real, step: str, name: str, preset: Cascade) -> tuple[Run, Real]:
    """The stem of one `step` in `audio`, and the run to go on with. Doubts call the stem `name`."""
    if step == "voice":
        surveyed, stem, gained = singer(run, audio, preset)
    else:
        stft = Stft.lasting(preset.transform.window_ms, run.rate)
        spectra, surveyed = stft.forward(audio), with_repeats(run, stft)
        view = Spectrogram.below(spectra, stft, ANALYSIS_RATE)
        drums = step == "drums"
        share = drum_share(surveyed, view, preset.drums) if drums else bass_share(view, preset.bass)
        stem = stft.inverse(spectra * extend(share, spectra.shape[1]), audio.shape[1])

    # There is one survey, and a talker's step needs its own.
    run = run if "voice" in preset.steps and preset.voice.kind == "speech" else surveyed
    if not run.audio.any():
        return run, stem
    if step == "voice":
        return judged_voice(run, name, stem, audio - stem, gained), stem
    return judged(run, step, name, stem), stem
