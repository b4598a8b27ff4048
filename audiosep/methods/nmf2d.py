"""One NMF2D for each source (Woo; Al Tmeme 2.4 and 2.5)."""

from audiosep import starts
from audiosep.fits.deconvolution import blend, split
from audiosep.preset.schema.nmf2d import Deconvolution
from audiosep.run import Run, Stems


def separate(run: Run, preset: Deconvolution) -> Stems:
    run.log.plan(preset.fit.starts)
    run, rough = starts.optional(run, preset.start.method, preset.count)
    return blend(preset, split(run, preset, run.audio, rough, preset.count or 2, "NMF2D"), rough)
