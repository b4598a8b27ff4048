"""Complex factorisations that King runs frame by frame: CMF (2.2) and complex PLCA (5).

Only one frame's phases exist at a time, so memory does not grow with bases times frames.
"""

from typing import Literal, NamedTuple

import numpy as np

from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Complex, Index, Real
from audiosep.runtime.jit import helper, kernel

Phases = Literal["fixed", "basis", "source"]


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


def fit(
    problem: Problem,
    phases: Phases,
    *,
    iterations: int,
    rng: np.random.Generator,
    sparsity: float = 0,
    plca_steps: int = 0,
) -> tuple[Complex, list[float]]:
    """Each source's spectra (source, time, frequency), and the error before every iteration.

    Weights follow CMF's 2.30 or, with `plca_steps`, that many steps of PLCA on the simplex.
    """
    frames, bins = problem.x.shape
    # With every phase at the mixture's, no update would ever move one.
    groups = problem.owners if phases == "source" else np.arange(len(problem.owners))
    nudges = np.exp(0.2j * rng.standard_normal((groups.max() + 1, bins))).astype(np.complex64)
    sources = np.zeros((problem.owners.max() + 1, frames, bins), np.complex64)
    errors = np.zeros((frames, iterations))
    settings = phases != "fixed", np.float32(sparsity), plca_steps
    threads.split(_fit, frames, *problem, groups, nudges, *settings, sources, errors)
    return sources, (errors.mean(0) / bins).tolist()


@kernel
def to_plane(real: Real, imag: Real, out: Real) -> None:
    """King's `V [Re; Im]`, for the Helmert matrix `V`, whose product is a running sum.

    The columns of `V` are orthonormal and add up to zero; `out` has one entry more than the input.
    """
    bins, tail = len(real), 0.0
    for k in range(2 * bins, 0, -1):
        value = (real[k - 1] if k <= bins else imag[k - 1 - bins]) / np.sqrt(k * (k + 1.0))
        out[k] = tail - k * value
        tail += value
    out[0] = tail


@kernel
def _fit(
    first: int,
    last: int,
    x: Complex,
    atoms: Complex,
    owners: Index,
    active: Index,
    weights: Real,
    groups: Index,
    nudges: Complex,
    free: bool,
    sparsity: float,
    plca_steps: int,
    sources: Complex,
    errors: Real,
) -> None:
    columns, bins = active.shape[1], x.shape[1]
    size, real, imag = np.empty((3, columns, bins), np.float32)  # Magnitudes and unit phases.
    frame = np.empty((5, bins), np.float32)
    simplex = np.empty((columns + 2, 2 * bins + 1))
    shares = np.empty(columns)
    for n in range(first, last):
        for k in range(columns):
            for f in range(bins):
                atom = atoms[active[n, k], f]
                size[k, f] = np.sqrt(atom.real**2 + atom.imag**2)
                turn = x[n, f] * nudges[groups[k], f] if free else atom
                length = np.sqrt(turn.real**2 + turn.imag**2) + np.float32(1e-18)
                real[k, f], imag[k, f] = turn.real / length, turn.imag / length
        w = weights[n]
        for iteration in range(errors.shape[1]):
            errors[n, iteration] = _residual(x[n], size, real, imag, w, frame)
            if free:
                _cmf_step(size, real, imag, w, frame, sparsity, plca_steps == 0)
            if plca_steps:
                _plca(x[n], size, real, imag, w, plca_steps, frame, simplex, shares)
        for k in range(columns):
            for f in range(bins):
                sources[owners[k], n, f] += w[k] * size[k, f] * complex(real[k, f], imag[k, f])


@helper
def _residual(x: Complex, size: Real, real: Real, imag: Real, w: Real, frame: Real) -> float:
    """Put the error's two parts and the summed magnitudes in `frame`; return the error's energy."""
    for f in range(len(x)):
        frame[0, f], frame[1, f], frame[2, f] = x[f].real, x[f].imag, 1e-9
    for k in range(len(w)):
        for f in range(len(x)):
            part = w[k] * size[k, f]
            frame[0, f] -= part * real[k, f]
            frame[1, f] -= part * imag[k, f]
            frame[2, f] += part
    error = 0.0
    for f in range(len(x)):
        error += frame[0, f] ** 2 + frame[1, f] ** 2
    return error


@helper
def _cmf_step(
    size: Real, real: Real, imag: Real, w: Real, frame: Real, sparsity: float, weigh: bool
) -> None:
    """2.26 to 2.31. Phases that start equal stay equal, which makes this 4.17 for a source too."""
    for k in range(len(w)):
        up, down = np.float32(0), np.float32(0)
        for f in range(size.shape[1]):
            a, b = frame[2, f] * real[k, f] + frame[0, f], frame[2, f] * imag[k, f] + frame[1, f]
            length = np.sqrt(a * a + b * b) + np.float32(1e-18)
            real[k, f], imag[k, f] = a / length, b / length
            up += size[k, f] * length
            down += size[k, f] * frame[2, f]
        if weigh:
            w[k] *= up / (down + sparsity + np.float32(TINY))


@helper
def _plca(
    x: Complex,
    size: Real,
    real: Real,
    imag: Real,
    w: Real,
    steps: int,
    frame: Real,
    simplex: Real,
    shares: Real,
) -> None:
    """5.4 on the frame and its complex bases, with a zero basis and the rescaling of 5.20."""
    columns, points = len(w), simplex.shape[1]
    data, ratio = simplex[-2], simplex[-1]
    lowest, total = -TINY, TINY
    for k in range(columns):
        for f in range(len(x)):
            frame[3, f], frame[4, f] = size[k, f] * real[k, f], size[k, f] * imag[k, f]
        to_plane(frame[3], frame[4], simplex[k])
        total += w[k]
        for p in range(points):
            lowest = min(lowest, simplex[k, p])
    for f in range(len(x)):
        frame[3, f], frame[4, f] = x[f].real, x[f].imag
    to_plane(frame[3], frame[4], data)
    scale = 2 * total  # Room for the weights to grow, and for the frame to lie in the simplex.
    for p in range(points):
        scale = max(scale, data[p] / lowest)

    # The shift by `lowest` is added as needed, and the common denominator of 5.4 cancels. The
    # zero basis is that shift alone, and its weight is whatever the others leave of one.
    for k in range(columns):
        shares[k] = w[k] / scale
    for _ in range(steps):
        for p in range(points):
            ratio[p] = -lowest
        for k in range(columns):
            for p in range(points):
                ratio[p] += shares[k] * simplex[k, p]
        mean = 0.0
        for p in range(points):
            ratio[p] = (data[p] / scale - lowest) / max(ratio[p], TINY)
            mean += ratio[p] / points
        for k in range(columns):
            dot = 0.0
            for p in range(points):
                dot += ratio[p] * simplex[k, p]
            shares[k] *= mean - dot / (points * lowest)
    for k in range(columns):
        w[k] = shares[k] * scale
