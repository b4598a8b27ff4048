"""PLCA of complex spectra, mapped to a simplex (King 5)."""

import numpy as np

from audiosep.algorithms.loop import OnStep
from audiosep.errors import InputError
from audiosep.models.bases import Bases
from audiosep.papers.king.complex_spectra import frame_by_frame, separate_by_channel
from audiosep.papers.king.dictionaries import Model, Spectra
from audiosep.preset.schema.supervised import Cplca
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Complex, Real


def separate(run: Run, preset: Cplca) -> Stems:
    def refine(x: Spectra, models: list[Model], on_step: OnStep) -> Complex:
        fit = preset.fit
        fixed = [_phases(one, x.hertz) for one in x.bases if fit.phases == "fixed"]
        settings = {
            "phases": fit.phases,
            "iterations": fit.iterations,
            "plca_steps": fit.plca_steps,
            "em": fit.solver == "em",
        }
        return frame_by_frame(x, models, fixed, on_step, rng=run.rng, **settings)

    return separate_by_channel(run, preset, refine)


def _phases(bases: Bases, hertz: Real) -> Real:
    if bases.phases is None:
        raise InputError(f"the bases '{bases.name}' have no phases; train them by copying.")
    bins = bases.phases.shape[1] - 1
    return bases.phases[:, np.minimum((hertz * bins / (bases.rate / 2)).round().astype(int), bins)]
