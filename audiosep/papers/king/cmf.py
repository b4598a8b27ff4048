"""Complex matrix factorisation: a phase for every basis in every bin (King 2.2)."""

from audiosep.algorithms.loop import OnStep
from audiosep.papers.king.complex_spectra import frame_by_frame, separate_by_channel
from audiosep.papers.king.dictionaries import Model, Spectra
from audiosep.preset.schema.supervised import Cmf
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Complex


def separate(run: Run, preset: Cmf) -> Stems:
    def refine(x: Spectra, models: list[Model], on_step: OnStep) -> Complex:
        settings = {"iterations": preset.fit.iterations, "sparsity": preset.fit.sparsity}
        return frame_by_frame(x, models, [], on_step, phases="basis", rng=run.rng, **settings)

    return separate_by_channel(run, preset, refine)
