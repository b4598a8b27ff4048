"""Complex matrix factorisation with one phase for each source, and STFT consistency (King 4)."""

import numpy as np

from audiosep.algorithms.loop import OnStep
from audiosep.papers.king import additive
from audiosep.papers.king.complex_spectra import separate_by_channel
from audiosep.papers.king.dictionaries import Model, Spectra
from audiosep.preset.schema.supervised import Cmfwisa
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Complex


def separate(run: Run, preset: Cmfwisa) -> Stems:
    def refine(heard: Spectra, models: list[Model], on_step: OnStep) -> Complex:
        x, stft, fit = heard.values, heard.stft, preset.fit

        def make_consistent(y: Complex) -> Complex:
            whole = np.pad(y, [(0, 0), (0, len(stft.frequencies) - len(x)), (0, 0)])
            return stft.forward(stft.inverse(whole, run.audio.shape[1]))[:, : len(x)]

        phases = np.tile(np.exp(1j * np.angle(x)), (len(models), 1, 1))
        additive.fit(
            x,
            models,
            phases,
            additive.Penalties(fit.sparsity, fit.consistency, fit.consistency_on == "weights"),
            iterations=fit.iterations,
            make_consistent=make_consistent,
            on_step=on_step,
        )
        return heard.level * phases * np.stack([model.power() for model in models])

    return separate_by_channel(run, preset, refine)
