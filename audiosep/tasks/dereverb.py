"""The dry sound and its late reverberation. Each block of a long recording is judged alone."""

import numpy as np

from audiosep.preset.schema.dereverb import Dereverb
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real
from audiosep.tasks.reverb import Reverberation, late_reverberation

_JUDGED_SECONDS = 10
"""Of a long recording, for the report."""

_FUTILE = (
    "The reverberation can hardly be told from the sound itself, as with held notes, loud noise or "
    "a short clip, so taking it out may do harm; -p dereverb --set strength=0.5 takes out half."
)


def separate(run: Run, preset: Dereverb) -> Stems:
    if run.digest:
        judged = late_reverberation(_unbroken(run), run.rate)
        return Stems(np.stack([run.audio, 0 * run.audio]), _told(run, judged).known)
    found = late_reverberation(run.audio, run.rate)
    late = np.float32(preset.strength) * found.audio
    if run.log.progress:
        run.log.progress(1, "reverberation")
    return Stems(np.stack([run.audio - late, late]), _told(run, found).known)


def _told(run: Run, found: Reverberation) -> Run:
    return run.deciding(found.room).doubting(*[_FUTILE] * found.futile)


def _unbroken(run: Run) -> Real:
    """The stretch around the middle of a digest, whose cuts would pass for a dry sound's ends."""
    whole, spans, _ = run.place
    size = int(_JUDGED_SECONDS * run.rate)
    start = max(min(spans[len(spans) // 2].start - size // 2, whole.shape[1] - size), 0)
    audio = whole[:, start : start + size][run.channels.kept].astype(float)
    audio -= audio.mean(1, keepdims=True)
    return (audio / (audio.std() or 1)).astype(np.float32)
