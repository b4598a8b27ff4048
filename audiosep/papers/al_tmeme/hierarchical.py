"""Sources in a room, from bottom-up clustering in each frequency (Al Tmeme 4.4)."""

import numpy as np

from audiosep.algorithms import cacgmm
from audiosep.algorithms.permutation import align
from audiosep.dsp.covariance import local_covariance
from audiosep.papers.al_tmeme.linkage import cluster_covariances
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Complex, Real, energy
from audiosep.runtime.assignment import assign
from audiosep.starts.delays import locate, room_stems


def rough_stems(run: Run, sources: int | None) -> Stems:
    run, paths = locate(run, sources)
    return Stems(room_stems(run, paths, 128, _bottom_up), run.known)


def _bottom_up(spectra: Complex, hint: Real) -> Real:
    """The heaviest clusters come in any order, so first take that of the direct paths."""
    masks = cacgmm.classify(local_covariance(spectra), cluster_covariances(spectra, len(hint)))
    loud = masks * np.sqrt(energy(spectra).sum(0))
    order = assign(hint.swapaxes(0, 1) @ loud.transpose(1, 2, 0))
    return align(masks[order.T, np.arange(len(order))], hint)
