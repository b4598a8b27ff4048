"""One NMF2D for each source (Woo; Al Tmeme 2.4 and 2.5)."""

from audiosep.papers.blend import blend
from audiosep.papers.deconvolution import split
from audiosep.preset.schema.nmf2d import Deconvolution
from audiosep.run import Run, Stems
from audiosep.starts import start_from


def separate(run: Run, preset: Deconvolution) -> Stems:
    run.log.plan(preset.fit.starts * preset.fit.tries)
    rough = start_from(run, preset.start.method, preset.count)
    run = run.after(rough) if rough else run
    return blend(split(run, preset, run.audio, rough, "NMF2D"), rough, preset.filter.rough_share)
