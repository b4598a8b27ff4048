"""What no guide names becomes `other`, several others, or a part of the named stems."""

from dataclasses import replace

import numpy as np

from audiosep.dsp.stft import Stft
from audiosep.guides import Guide
from audiosep.run import Findings, Run, Stems
from audiosep.runtime.arrays import Real, energy, shares
from audiosep.starts import timbre

_WINDOW_MS = 64


def with_rest(run: Run, guide: Guide, audio: Real, sources: int) -> Stems:
    """So many stems, from `audio` that has one for each of the guide's names and then the rest."""
    names, named, rest = guide.with_others(sources), audio[:-1], audio[-1]
    if sources == len(named) and rest.any():
        stft = Stft.lasting(_WINDOW_MS, run.rate)
        masks = shares(np.array([energy(stft.forward(stem)).mean(0) for stem in named]) + 1e-9)
        left = stft.forward(rest)
        audio = named + [stft.inverse(mask * left, rest.shape[1]) for mask in masks]
    elif sources > len(audio):
        level = np.float32(rest.std() or 1)
        alone = replace(run, audio=rest / level, guides=(), known=Findings())
        audio = np.concatenate(
            [named, level * timbre.rough_stems(alone, sources - len(named)).audio]
        )
    warnings = tuple(dict.fromkeys([*guide.warnings, *run.known.warnings]))
    return Stems(audio[:sources], replace(run.known, warnings=warnings), names)
