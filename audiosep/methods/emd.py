"""Gao's method: split each intrinsic mode function with NMF2D, and cluster the sub-sources."""

import numpy as np

from audiosep import starts
from audiosep.cues.grouping import kl_means
from audiosep.fits.deconvolution import blend, split
from audiosep.preset.schema.nmf2d import Emd
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import energy, masks_of
from audiosep.transforms.emd import emd
from audiosep.transforms.stft import Stft

_DITHER = 1e-3
"""In a pause, the extrema would otherwise be those of rounding error, and every mode follows."""


def separate(run: Run, preset: Emd) -> Stems:
    strongest = np.linalg.eigh(run.audio @ run.audio.T)[1][:, -1]
    signal = strongest @ run.audio + _DITHER * run.rng.standard_normal(run.audio.shape[1])
    modes = emd(signal, preset.emd.modes, preset.emd.sifts).astype(np.float32)
    powers = (modes**2).sum(1)
    kept = modes[powers >= min(preset.emd.least_share * powers.sum(), powers.max())]
    run.log.plan(len(kept) * preset.fit.starts)
    (run, rough), halves = starts.optional(run, preset.start.method, preset.count), []
    for k, mode in enumerate(kept):
        found = split(run, preset, mode[None], rough, preset.count or 2, f"NMF2D, IMF {k + 1}")
        run = run.after(found)
        halves.append(found.audio[:, 0])

    # Sub-sources of different modes share no frequencies, so compare when they sound.
    stft, count = Stft.lasting(preset.transform.window_ms, run.rate), len(halves[0])
    parts = np.concatenate(halves)
    envelopes = np.stack([np.sqrt(energy(stft.forward(part)).sum(0)) for part in parts])
    labels = kl_means(envelopes, count, run.rng) if rough is None else np.arange(len(parts)) % count
    stems = np.eye(count, dtype=np.float32)[labels].T @ parts

    # Masks give the weak modes, and the channels, back to the stems.
    masks = masks_of(energy(stft.forward(stems)), 1)
    stems = stft.inverse(masks[:, None] * stft.forward(run.audio), run.audio.shape[1])
    return blend(preset, Stems(stems, run.known), rough)
