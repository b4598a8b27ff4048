"""Everyday stems: take out the voice, the drums and the bass in turn, each with a filter."""

import numpy as np

from audiosep.preset.schema.cascade import Cascade
from audiosep.run import Run, Stems
from audiosep.tasks.speech import talker


def separate(run: Run, preset: Cascade) -> Stems:
    """The last stem is what the steps leave."""
    stems, rest = [], run.audio
    for step, name in zip(preset.steps, preset.names, strict=False):
        if step == "voice" and preset.voice.kind == "speech":
            run = run.after(found := talker(run, rest, preset))
            stem = found.audio[0]
        else:
            from audiosep.tasks.song import musician  # Speech needs none of its SciPy.

            run, stem = musician(run, rest, step, name, preset)
        stems.append(stem)
        rest = rest - stem
    return Stems(np.stack([*stems, rest]), run.known, preset.stems)
