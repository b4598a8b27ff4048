"""Sources in a room, on any number of microphones."""

from dataclasses import replace

from audiosep.fits.room.activity import gated_stems
from audiosep.fits.room.engines import NOISE_COMPONENTS, Settings, Window, refine
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real
from audiosep.transforms.split import LowBand
from audiosep.transforms.stft import Stft

_WINDOWS_MS = 256, 512


def separate_active(run: Run, activity: Real, step: float) -> Stems:
    """A stem for each row of `activity`, and a last one for the noise. It needs two channels.

    `activity` (source, step) says from 0 to 1 whether each source may sound, in steps of `step`
    seconds over the run's audio. It tells the sources apart, so each block stands alone. A preset
    that calls this should size its blocks by `ROOM_BLOCKS` and `room_bytes`.
    """
    low = LowBand(run.audio, run.rate)
    slow = replace(run, audio=low.audio, rate=low.rate)
    settings = Settings([*len(activity) * [32], NOISE_COMPONENTS], 12, 1e-5, (-40, -40))
    windows = [Window(slow, Stft.lasting(ms, slow.rate), settings) for ms in _WINDOWS_MS]
    run.log.plan(2 * len(windows))
    stems = refine(windows, gated_stems(slow, activity, step, _WINDOWS_MS[0]), rounds=2)
    return Stems(low.restore(stems), run.known)
