"""The drums' and the bass's shares of each bin. Where either does not play, its share is none.

Each is the mean of a rule and of a mask network, which has heard only sampled instruments.
"""

import numpy as np

from audiosep import weights
from audiosep.algorithms.hpss import harmonic
from audiosep.algorithms.mask_network import MaskNetwork
from audiosep.algorithms.mlp import sigmoid
from audiosep.dsp.resample import regrid
from audiosep.dsp.smoothing import gaussian, opened, smoothed
from audiosep.dsp.stft import Stft
from audiosep.preset.schema.cascade import Bass, Drums
from audiosep.run import Run
from audiosep.runtime.arrays import TINY, Real
from audiosep.tasks.song.repetition import novelty
from audiosep.tasks.song.spectrogram import Spectrogram, beyond, tilted, vote
from audiosep.tasks.song.stereo import Image

_KICK_HZ = 50
"""Below this there is more kick drum than bass."""

_DEEP_HZ = 120
"""Little but a bass holds notes below this."""

_BARS_MS = 3000
_STRUCK_DB, _DEEP_DB = -19, -16
"""The least share of the power that tells of drums, and of a bass."""


def drum_share(run: Run, view: Spectrogram, settings: Drums) -> Real:
    """Drums are brief, broad in frequency at short and long windows alike, and repeated."""
    magnitudes, power = view.magnitudes, view.magnitudes**2
    reach = max(round(view.frames(settings.length_ms) / 2), 1)
    brief = 1 - opened(magnitudes, reach, "edge") / magnitudes
    cues = [(1.0, view.blur(brief, 3, 1))]
    for weight, spans in ((0.5, (256, 1000, 100)), (0.5, (64, 600, 150))):
        cues.append((weight, 1 - view.share_of(harmonic(view.audio, view.stft.rate, *spans))))
    rough = 1 - (1 - vote(cues, settings.threshold, settings.sharpness)) * view.above(_KICK_HZ, 4)

    struck, heard = (smoothed(one, gaussian(1), 0) for one in (rough * magnitudes, magnitudes))
    odds = 2 * view.mean(struck, heard, _BARS_MS) - 1
    if (novel := novelty(run, view, rough)) is not None:
        odds += 0.5 - 2 * novel

    # A drum's stroke takes up nearly all of its frame. A plucked note's takes only a part.
    total = power.sum(0)
    strokes = total * ((rough**2 * power).sum(0) / (total + TINY)) ** 4
    share = (tilted(rough, odds) + _learnt(view, 0)) / 2
    return share * beyond(view.mean(strokes, total, _BARS_MS), _STRUCK_DB)


def bass_share(view: Spectrogram, settings: Bass) -> Real:
    """What lies under a gentle crossover, and in stereo where the lowest notes do."""
    magnitudes, power = view.magnitudes, view.magnitudes**2
    share: Real = (1 - view.above(settings.top_hz, 3)) * np.ones_like(magnitudes)
    if len(view.spectra) > 1:
        share = tilted(share, Image(view.spectra).favours(share, magnitudes))
    share = (share + _learnt(view, 1)) / 2
    deep = (power * (1 - view.above(_DEEP_HZ, 8))).sum(0)
    return share * beyond(view.mean(deep, power.sum(0), _BARS_MS), _DEEP_DB)


def _learnt(view: Spectrogram, mask: int) -> Real:
    """The network's share (bin, time) of `view`: its `mask` 0 is the drums', and 1 the bass's."""
    network = MaskNetwork(weights.load("rhythm"))
    stft = Stft.lasting(network.window_ms, view.stft.rate)
    share = sigmoid(network(stft.forward(view.audio))[mask]).repeat(network.rows.widths, 0)
    return regrid(share, stft, view.stft, view.magnitudes.shape[1])
