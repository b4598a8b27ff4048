"""Rough stems that the user has given, in the mixture's channels and adding up to it."""

import numpy as np

from audiosep.dsp.stft import Stft
from audiosep.guides.stems import RoughStems
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real, energy, shares
from audiosep.starts.rest import with_rest

_WINDOW_MS = 64


def rough_stems(run: Run, sources: int | None) -> Stems:
    guide = run.guide(RoughStems)
    return with_rest(run, guide, images(run), sources or len(guide.names) + (not guide.complete))


def images(run: Run) -> Real:
    """(source, channel, sample): each guide, and last what they leave of the mixture."""
    guide = run.guide(RoughStems)
    given = (guide.audio(run.place.spans) / run.place.level).clip(-1e4, 1e4).astype(np.float32)
    heard = guide.downmix @ run.channels.rebuild @ run.audio
    given -= (guide.leaks[:, None, None] * heard).astype(np.float32)
    if len(guide.downmix) == run.channels.total:
        given = given[:, run.channels.kept]
        return np.concatenate([given, [run.audio - given.sum(0)]])
    stft = Stft.lasting(_WINDOW_MS, run.rate)
    masks = shares(energy(stft.forward(np.concatenate([given, [heard - given.sum(0)]]))))
    return stft.inverse(masks * stft.forward(run.audio), run.audio.shape[1])
