"""Complex factorisations that King runs frame by frame: CMF (2.2) and complex PLCA (5).

Only one frame's phases exist at a time, so memory does not grow with bases times frames. Kernels
hold complex values as *planes*: real and imaginary parts, padded with zeros to whole vectors.
"""

from typing import Literal, NamedTuple

import numpy as np

from audiosep.papers.king.simplex import Simplex, empty_simplex, plca
from audiosep.runtime.arrays import TINY, Complex, Index, Real
from audiosep.runtime.crew import Crew, aligned, claim
from audiosep.runtime.jit import helper, kernel
from audiosep.runtime.lanes import SINGLES, load, splat, sqrt, store, total

Phases = Literal["fixed", "basis", "source"] | Complex
"""The atoms' own; fitted for each basis or source; or known (source, time, frequency)."""


class Problem(NamedTuple):
    x: Complex
    """(time, frequency)."""
    atoms: Complex
    """(atom, frequency). Their phases matter only where they are fixed."""
    owners: Index
    """The source of each column of `active` and `weights`."""
    active: Index
    """The atoms (time, column) that each frame uses."""
    weights: Real
    """(time, column); fitted in place."""


class Frame(NamedTuple):
    """One thread's scratch space."""

    size: Real
    """Magnitudes (column, frequency)."""
    phase: Real
    """Unit planes (column, 2, frequency)."""
    sums: Real
    """The error's planes, and the model's summed magnitudes."""


def fit(
    problem: Problem,
    phases: Phases,
    *,
    iterations: int,
    rng: np.random.Generator,
    sparsity: float = 0,
    plca_steps: int = 0,
    em: bool = False,
) -> tuple[Complex, list[float]]:
    """Each source's spectra (source, time, frequency), and the error before every iteration.

    Weights follow CMF's 2.30 or, with `plca_steps`, that many steps of PLCA on the simplex:
    Newton's, or else those of `em`.
    """
    x, atoms, owners, active, weights = problem
    (frames, bins), columns = x.shape, len(owners)
    # With every phase at the mixture's, no update would ever move one.
    kind = phases if isinstance(phases, str) else "known"
    groups, free = owners if kind == "source" else np.arange(columns), kind in ("basis", "source")
    nudges = np.exp(0.2j * free * rng.standard_normal((groups.max() + 1, bins)))[groups]
    data = _planes(x)
    leads = data[None] if isinstance(phases, str) else np.stack(list(map(_planes, phases)))
    width = data.shape[2]
    sources = aligned((owners.max() + 1, frames, 2, width), np.float32)
    errors = np.zeros((frames, iterations))

    def scratch() -> tuple[Frame, Simplex]:
        shapes = (columns, width), (columns, 2, width), (3, width)
        frame = Frame(*(aligned(shape, np.float32) for shape in shapes))
        return frame, empty_simplex(columns if plca_steps else 0, bins)

    given = data, leads, _planes(atoms), _planes(nudges), owners, active, weights
    settings = kind == "fixed", free, np.float32(sparsity), plca_steps, em
    Crew(frames, scratch).run(_fit, frames, *given, *settings, sources, errors)
    spectra = sources[..., 0, :bins] + 1j * sources[..., 1, :bins]
    return spectra, (errors.mean(0) / bins).tolist()


def _planes(values: Complex) -> Real:
    rows, bins = values.shape
    planes = aligned((rows, 2, -(-bins // SINGLES) * SINGLES), np.float32)
    planes[:, 0, :bins], planes[:, 1, :bins] = values.real, values.imag
    return planes


@kernel
def _fit(
    queue: Index,
    space: tuple[Frame, Simplex],
    x: Real,
    leads: Real,
    atoms: Real,
    nudges: Real,
    owners: Index,
    active: Index,
    weights: Real,
    own: bool,
    free: bool,
    sparsity: float,
    plca_steps: int,
    em: bool,
    sources: Real,
    errors: Real,
) -> None:
    frame, simplex = space
    for n in claim(queue):
        w = weights[n]
        for k in range(len(w)):
            lead = leads[min(owners[k], len(leads) - 1), n]
            _start(frame, k, atoms[active[n, k]], lead, nudges[k], own)
        for iteration in range(errors.shape[1]):
            errors[n, iteration] = _residual(frame, x[n], w)
            if free:
                _cmf_step(frame, w, sparsity, plca_steps == 0)
            if plca_steps:
                plca(simplex, x[n], frame.size, frame.phase, w, plca_steps, em)
        for k in range(len(w)):
            _add(frame, k, w[k], sources[owners[k], n])


@helper
def _start(frame: Frame, k: int, atom: Real, x: Real, nudge: Real, own: bool) -> None:
    """Column `k` takes the magnitudes of `atom`, and its `own` phases or else `x`'s, nudged."""
    for f in range(0, x.shape[1], SINGLES):
        a, b = load(atom, (0, f)), load(atom, (1, f))
        store(frame.size, (k, f), sqrt(a * a + b * b))
        if not own:
            p, q, c, d = load(x, (0, f)), load(x, (1, f)), load(nudge, (0, f)), load(nudge, (1, f))
            a, b = p * c - q * d, p * d + q * c
        scale = 1 / (sqrt(a * a + b * b) + 1e-18)
        store(frame.phase, (k, 0, f), a * scale)
        store(frame.phase, (k, 1, f), b * scale)


@helper
def _add(frame: Frame, k: int, weight: float, out: Real) -> None:
    """Add column `k`, times `weight`, to the planes `out`."""
    for f in range(0, out.shape[1], SINGLES):
        part = weight * load(frame.size, (k, f))
        store(out, (0, f), load(out, (0, f)) + part * load(frame.phase, (k, 0, f)))
        store(out, (1, f), load(out, (1, f)) + part * load(frame.phase, (k, 1, f)))


@helper
def _residual(frame: Frame, x: Real, w: Real) -> float:
    """Fill `frame.sums`, and return the error's energy."""
    sums, error = frame.sums, splat(np.float32(0))
    for f in range(0, x.shape[1], SINGLES):
        store(sums, (0, f), load(x, (0, f)))
        store(sums, (1, f), load(x, (1, f)))
        store(sums, (2, f), 1e-9)
    for k in range(len(w)):
        _add(frame, k, -w[k], sums)
        for f in range(0, x.shape[1], SINGLES):
            store(sums, (2, f), load(sums, (2, f)) + w[k] * load(frame.size, (k, f)))
    for f in range(0, x.shape[1], SINGLES):
        a, b = load(sums, (0, f)), load(sums, (1, f))
        error += a * a + b * b
    return total(error)


@helper
def _cmf_step(frame: Frame, w: Real, sparsity: float, weigh: bool) -> None:
    """2.26 to 2.31. Phases that start equal stay equal, which makes this 4.17 for a source too."""
    size, phase, sums = frame
    for k in range(len(w)):
        up = down = splat(np.float32(0))
        for f in range(0, size.shape[1], SINGLES):
            model = load(sums, (2, f))
            a = model * load(phase, (k, 0, f)) + load(sums, (0, f))
            b = model * load(phase, (k, 1, f)) + load(sums, (1, f))
            length = sqrt(a * a + b * b) + 1e-18
            scale = 1 / length
            store(phase, (k, 0, f), a * scale)
            store(phase, (k, 1, f), b * scale)
            up, down = up + load(size, (k, f)) * length, down + load(size, (k, f)) * model
        if weigh:
            w[k] *= total(up) / (total(down) + sparsity + np.float32(TINY))
