"""Gao's method: split each intrinsic mode function with NMF2D, and cluster the sub-sources."""

from dataclasses import replace

import numpy as np

from audiosep.algorithms.emd import emd
from audiosep.algorithms.kmeans import kmeans
from audiosep.dsp.stft import Stft
from audiosep.papers.blend import blend
from audiosep.papers.deconvolution import split
from audiosep.preset.schema.nmf2d import Emd
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Index, Real, energy, shares
from audiosep.starts import start_from

_DITHER = 1e-3
"""In a pause, the extrema would otherwise be those of rounding error, and every mode follows."""


def separate(run: Run, preset: Emd) -> Stems:
    strongest = np.linalg.eigh(run.audio @ run.audio.T)[1][:, -1]
    signal = strongest @ run.audio + _DITHER * run.rng.standard_normal(run.audio.shape[1])
    modes = emd(signal, preset.emd.modes, preset.emd.sifts).astype(np.float32)
    powers = (modes**2).sum(1)
    kept = np.flatnonzero(powers >= min(preset.emd.least_share * powers.sum(), powers.max()))
    run.log.plan(len(kept) * preset.fit.starts * preset.fit.tries)
    rough, fits = start_from(run, preset.start.method, preset.count), list[Stems]()
    run = run.after(rough) if rough else run
    for k in kept:
        fits.append(split(run, preset, modes[k, None], rough, f"NMF2D, IMF {k + 1}"))
        run = run.after(fits[-1])

    # Sub-sources of different modes share no frequencies, so compare when they sound.
    stft, count = Stft.lasting(preset.transform.window_ms, run.rate), len(fits[0].names)
    parts = np.concatenate([one.audio[:, 0] for one in fits])
    envelopes = np.stack([np.sqrt(energy(stft.forward(part)).sum(0)) for part in parts])
    labels = kl_means(envelopes, count, run.rng) if rough is None else np.arange(len(parts)) % count
    stems = np.eye(count, dtype=np.float32)[labels].T @ parts

    # Masks give the weak modes, and the channels, back to the stems. Those of magnitudes leave a
    # stem that was made by a mask as it is; those of powers would sharpen it a second time.
    masks = shares(np.abs(stft.forward(stems)))
    stems = stft.inverse(masks[:, None] * stft.forward(run.audio), run.audio.shape[1])

    names, models = fits[0].names, [model for one in fits if (model := one.found.models)]
    each = [
        (k, one) for k, model in zip(kept, models, strict=True) for one in model.sources.values()
    ]
    sources = {
        f"mode {k + 1}, part {j % count + 1}": replace(one, stem=names[labels[j]])
        for j, (k, one) in enumerate(each)
    }
    about = f"{models[-1].about} Each mode has its own fit and level; beta is the last one's."
    model = replace(models[-1], about=about, sources=sources, modes=modes * run.place.level)
    found = run.knowing(models=model).known
    return blend(Stems(stems, found, names), rough, preset.filter.rough_share)


def kl_means(series: Real, groups: int, rng: np.random.Generator) -> Index:
    """Labels from k-means on the symmetric KL divergence between non-negative `series` (Gao 39)."""
    points = shares(series + 1e-3 * series.mean(1, keepdims=True), axis=1).astype(float)

    def divergence(a: Real, b: Real) -> Real:
        return ((a - b) * np.log(a / b)).sum(-1) / 2

    return kmeans(points, np.ones(len(points)), groups, rng, divergence)
