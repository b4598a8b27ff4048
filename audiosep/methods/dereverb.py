"""The dry sound and its late reverberation."""

import numpy as np

from audiosep.preset.schema.dereverb import Dereverb
from audiosep.reverb import late_reverberation
from audiosep.run import Run, Stems


def separate(run: Run, preset: Dereverb) -> Stems:
    late = np.float32(preset.strength) * late_reverberation(run.audio, run.rate)
    return Stems(np.stack([run.audio - late, late]), run.known)
