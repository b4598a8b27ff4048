"""NMF with fixed bases, which may span several frames (King 3.2)."""

from functools import partial

import numpy as np

from audiosep.dsp.bands import Bands
from audiosep.models.bases import SPAN_STEP, stack_frames, unstack_frames
from audiosep.papers.king.dictionaries import (
    Estimate,
    Spectra,
    factors_of,
    fit_weights,
    middle,
    separate_with,
)
from audiosep.preset.schema.supervised import Supervised
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import TINY, Real, energy


def separate(run: Run, preset: Supervised) -> Stems:
    run.log.plan(1)
    return separate_with(run, preset, partial(_estimate, run, preset))


def _estimate(run: Run, preset: Supervised, heard: Spectra) -> Estimate:
    """Each source's magnitudes, with the mixture's phases."""
    x, hertz, _, bases, sources, _ = heard
    exponent = bases[0].exponent
    span = min(preset.spectral.span, *(one.spectra.shape[1] for one in bases))
    span = span if preset.transform.overlap == 75 else 1  # Slices are two of its frames apart.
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
    images = magnitudes[:, None] * np.exp(1j * np.angle(x))

    rows = slice(span // 2 * bands.count, (span // 2 + 1) * bands.count)
    frames = slice(first := (span - 1) // 2 * SPAN_STEP, first + x.shape[2])
    factors = [factors_of(model, rows, frames) | {"gains": 1 / bands.widths} for model in models]
    about = "The weights of the bases." + f" W is the middle of their {span} frames." * (span > 1)
    return Estimate(images, factors, bands.pool(hertz), exponent, divergence, about)
