"""Everyday stems: take out the voice, the drums and the bass in turn, each with a filter."""

import numpy as np

from audiosep.preset.schema.cascade import Cascade
from audiosep.run import Run, Stems
from audiosep.speech import talker


def separate(run: Run, preset: Cascade) -> Stems:
    """The last stem is what the steps leave."""
    stems, rest, warnings = [], run.audio, list[str]()
    for step, name in zip(preset.steps, preset.names, strict=False):
        if step == "voice" and preset.voice.kind == "speech":
            run = run.after(found := talker(run, rest, preset))
            stem = found.audio[0]
        else:
            from audiosep.song import doubts, musician  # Speech needs none of its SciPy.

            run, stem = musician(run, rest, step, preset)
            warnings += [doubt.format(name) for doubt in doubts(run, step, stem)]
        stems.append(stem)
        rest = rest - stem
    known = run.knowing(warnings=(*run.known.warnings, *warnings)).known
    return Stems(np.stack([*stems, rest]), known, preset.stems)
