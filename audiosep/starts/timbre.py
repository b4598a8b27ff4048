"""NMF grouped by timbre, at several windows, whose groupings err in different places."""

from dataclasses import replace

from audiosep.preset.schema.nmf import BlindNmf, NmfFilter, NmfFit, NmfSpectral, NmfTransform
from audiosep.run import Run, Stems
from audiosep.starts import grouped_nmf


def rough_stems(run: Run, sources: int | None) -> Stems:
    preset = BlindNmf(
        sources=sources or "auto",
        transform=NmfTransform(windows_ms=(96, 64, 80, 128, 160)),
        spectral=NmfSpectral(components=10),
        fit=NmfFit(tolerance=1e-4),
        filter=NmfFilter(polish_ms=128),
    )
    stems = grouped_nmf.separate(run, preset)
    return stems._replace(found=replace(stems.found, models=None))
