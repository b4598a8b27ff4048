"""Gao's method: split each intrinsic mode function with NMF2D, and cluster the sub-sources."""

import numpy as np

from audiosep.initialise.grouping import kl_means
from audiosep.methods import nmf2d
from audiosep.methods.run import Run
from audiosep.recipe.schema.nmf2d import Emd
from audiosep.runtime.arrays import Real, energy, masks_of
from audiosep.transforms.emd import emd
from audiosep.transforms.stft import Stft

_DITHER = 1e-3
"""In a pause, the extrema would otherwise be those of rounding error, and every mode follows."""


def separate(run: Run, recipe: Emd) -> Real:
    """Stems (source, channel, sample)."""
    sources = recipe.count
    strongest = np.linalg.eigh(run.audio @ run.audio.T)[1][:, -1]
    signal = strongest @ run.audio + _DITHER * run.rng.standard_normal(run.audio.shape[1])
    modes = emd(signal, recipe.emd.modes, recipe.emd.sifts).astype(np.float32)
    powers = (modes**2).sum(1)
    kept = modes[powers >= min(recipe.emd.least_share * powers.sum(), powers.max())]
    run.planned += len(kept) * recipe.fit.starts
    rough = nmf2d.rough_stems(run, recipe, sources)
    parts = np.stack(
        [
            nmf2d.split(run, recipe, mode[None], rough, sources or 2, f"NMF2D, IMF {k + 1}")[:, 0]
            for k, mode in enumerate(kept)
        ]
    )

    # Sub-sources of different modes share no frequencies, so compare when they sound.
    stft, count = Stft.lasting(recipe.transform.window_ms, run.rate), parts.shape[1]
    parts = parts.reshape(-1, parts.shape[2])
    envelopes = np.stack([np.sqrt(energy(stft.forward(part)).sum(0)) for part in parts])
    labels = np.arange(len(parts)) % count
    if rough is None:
        labels = kl_means(envelopes, count, run.rng)
    stems = np.eye(count, dtype=np.float32)[labels].T @ parts

    # Masks give the weak modes, and the channels, back to the stems.
    masks = masks_of(energy(stft.forward(stems)), 1)
    stems = stft.inverse(masks[:, None] * stft.forward(run.audio), run.audio.shape[1])
    return nmf2d.blend(recipe, stems, rough)
