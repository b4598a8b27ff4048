"""NMF with fixed bases, which may span several frames (King 3.2)."""

from functools import partial

import numpy as np

from audiosep.fits.dictionaries import Spectra, fit_weights, middle, separate_with
from audiosep.models.bases import stack_frames, unstack_frames
from audiosep.preset.schema.supervised import Supervised
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import TINY, Complex, Real, energy
from audiosep.transforms.bands import Bands


def separate(run: Run, preset: Supervised) -> Stems:
    run.log.plan(1)
    return separate_with(run, preset, partial(_estimate, run, preset))


def _estimate(run: Run, preset: Supervised, heard: Spectra) -> Complex:
    """Each source's magnitudes, with the mixture's phases."""
    x, hertz, _, bases, sources, _ = heard
    exponent = bases[0].exponent
    span = min(preset.spectral.span, *(one.spectra.shape[1] for one in bases))
    per_erb = preset.transform.per_erb
    bands = Bands.erb(hertz, per_erb) if per_erb else Bands(len(hertz))
    widths = bands.widths[:, None]

    def observe(power: Real) -> Real:
        """(frequency, ...) to (band, ...); a band weighs as much as its bins did."""
        return (bands.pool(power).reshape(bands.count, -1) ** (exponent / 2) * widths).reshape(
            -1, *power.shape[1:]
        )

    data = stack_frames(observe(energy(x).mean(0)), span)
    level = data.mean() + TINY
    atoms = [observe(middle(one.at(hertz), span).T ** (2 / exponent)).T for one in bases]
    divergence = bases[0].beta if preset.fit.beta == "auto" else preset.fit.beta
    flat = [one.reshape(len(one), -1) for one in atoms]
    models = fit_weights(
        run, preset, data / level, flat, sources, divergence, preset.fit.iterations
    )
    fitted = [unstack_frames(model.power(), span) * level / widths for model in models]
    magnitudes = bands.spread(np.stack(fitted), axis=1) ** (1 / exponent)
    return magnitudes[:, None] * np.exp(1j * np.angle(x))
