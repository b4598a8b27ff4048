"""The local Gaussian model for many channels, with jointly diagonal covariances.

In each frequency, one matrix `Q` turns the channels into rows `y = Q x` that are taken as
independent, each of variance `sum_j g[j, row] v[j]`. So no matrix is inverted in any bin, and the
variances cost in proportion to the rows. Sekiguchi, Nugraha, Bando and Yoshii, "Fast multichannel
source separation based on jointly diagonalizable spatial covariance matrices". `Q` moves by the
rank-1 steps of Scheibler and Ono, "Fast and stable blind source separation with rank-1 updates".
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from audiosep.algorithms.loop import OnStep, iterate
from audiosep.models.spectral import FLOOR, Gradient, SpectralModel
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Complex, Index, Real, adjoint, scatter
from audiosep.runtime.crew import Crew, aligned, claim
from audiosep.runtime.jit import helper, kernel
from audiosep.runtime.lanes import (
    SINGLES,
    load,
    load_complex,
    log,
    splat,
    store,
    store_complex,
    total,
)

MOST_ROWS = 8
"""Of more channels, only this many principal components are kept in each frequency."""

_BINS_IN_TASK = 32


class JointCovariances(NamedTuple):
    """Where the sources are."""

    demixing: Complex
    """`Q` (frequency, row, channel)."""
    mixing: Complex
    """Its inverse (frequency, channel, row)."""
    gains: Real
    """`g` (frequency, source, row)."""

    def covariances(self) -> Complex:
        """(source, frequency, channel, channel)."""
        scaled = self.mixing * self.gains.swapaxes(0, 1)[:, :, None]
        return scaled @ adjoint(self.mixing)


def first_covariances(
    spectra: Complex, sources: int, most: int = MOST_ROWS, together: Sequence[int] = ()
) -> JointCovariances:
    """At `most` so many whitened principal components, dealt out to the sources in turn.

    Sources that are `together` at one place pool theirs. Otherwise the one that is dealt the
    strongest would keep that place to itself, and with it the others' sound.
    """
    values, vectors = np.linalg.eigh(scatter(spectra).astype(complex) / spectra.shape[2])
    values, vectors = values[:, : -most - 1 : -1], vectors[..., : -most - 1 : -1]
    scales = np.sqrt(np.maximum(values, 0) + 1e-6 * values[:, :1] + 1e-10)
    rows = np.arange(values.shape[1])
    dealt = np.where(rows % sources == np.arange(sources)[:, None] % len(rows), 1, 0.01)
    dealt[[*together]] = dealt[[*together]].max(0, initial=0)
    mixing = vectors * scales[:, None]
    return JointCovariances(
        np.ascontiguousarray(adjoint(vectors / scales[:, None]), np.complex64),
        np.ascontiguousarray(mixing, np.complex64),
        np.array(dealt / (values.mean(1)[:, None, None] + 1e-10), np.float32),
    )


class State(NamedTuple):
    """What the kernel works on. Time is padded to whole vectors."""

    y: Real
    """(frequency, row, real or imaginary, time). Each row of `Q` follows its last frame: the
    loading acts as one more frame for each channel, in which only that channel sounds."""
    v: Real
    """(source, frequency, time)."""
    parts: Real
    """The negative and positive parts of the gradient with respect to `v`."""
    frames: int
    valid: Real
    """One for each of those, and zero in the padding."""
    loading: Real
    """Isotropic power that is added to the data in each frequency, so that `Q` stays bounded."""
    volumes: Real
    """The change in `log |det Q|^2`."""
    costs: Real


class FastMnmf:
    """The model of `spectra` (channel, frequency, time), which starts at a copy of `places`."""

    def __init__(self, spectra: Complex, places: JointCovariances, noise_db: float) -> None:
        self.places, self._spectra = (
            JointCovariances._make(one.copy() for one in places),
            np.ascontiguousarray(spectra),
        )
        (bins, sources, rows), frames = places.gains.shape, spectra.shape[2]
        width = -(-(frames + len(spectra)) // SINGLES) * SINGLES
        shapes = (bins, rows, 2, width), (sources, bins, width), (2, sources, bins, width), (width,)
        y, v, parts, valid = (aligned(shape, np.float32) for shape in shapes)
        valid[:frames], loading = 1, np.empty(bins)
        threads.split(_demix, bins, self._spectra, self.places.demixing, y, loading)
        q = y[..., frames : frames + len(spectra)]
        q[:, :, 0], q[:, :, 1] = places.demixing.real, places.demixing.imag
        loading = loading * 10 ** (noise_db / 10) + 1e-10
        self._state = State(y, v, parts, frames, valid, loading, np.zeros(bins), np.zeros(bins))
        self.variances = v[..., :frames]
        """(source, frequency, time), to read or to set."""
        self._tasks = -(-bins // _BINS_IN_TASK)
        self._crew = Crew(self._tasks, lambda: aligned((2 * rows, width), np.float32))

    def steer(self) -> None:
        """Take one step of the places."""
        self._advance(steering=True, gradient=False, cost=False)

    def advance(self, *, steering: bool) -> float:
        """Find the gradient, if `steering` after a step of the places; and return the cost."""
        self._advance(steering=steering, gradient=True, cost=True)
        return float(np.mean(self._state.costs - self._state.volumes))

    def _advance(self, *, steering: bool, gradient: bool, cost: bool) -> None:
        self._crew.run(_advance, self._tasks, self._state, self.places, steering, gradient, cost)

    def fit(
        self,
        models: Sequence[SpectralModel],
        *,
        iterations: int,
        steering: bool,
        tolerance: float = 0,
        on_step: OnStep | None = None,
    ) -> list[float]:
        """Fit each source's model in place, and if `steering` the places too."""
        parts = self._state.parts[..., : self.variances.shape[2]]

        def update(factor: int, j: int) -> None:
            if factor < models[j].factors:
                own = self.variances[j]
                models[j].update(factor, Gradient(parts[0, j], parts[1, j], 0.5, own, own))
                own[...] = models[j].power()

        def once() -> float:
            cost = self.advance(steering=steering)
            for factor in range(max(model.factors for model in models)):
                if factor:
                    self._advance(steering=False, gradient=True, cost=False)
                threads.each(partial(update, factor), range(len(models)))
            return cost

        for own, model in zip(self.variances, models, strict=True):
            own[...] = model.power()
        return iterate(once, iterations, tolerance, on_step)

    def images(self, channel: int) -> Complex:
        """Wiener estimates (source, frequency, time) in one `channel`, which they add up to.

        What the principal components leave of it is shared out by power.
        """
        x, mixing = self._spectra[channel], self.places.mixing[:, channel].copy()
        images = np.empty((len(self.variances), *x.shape), np.complex64)
        self._crew.run(_filter, self._tasks, self._state, self.places.gains, mixing, x, images)
        return images


@kernel
def _demix(first: int, last: int, x: Complex, q: Complex, y: Real, powers: Real) -> None:
    """Fill `State.y`, and put the mean power of each frequency of `x` in `powers`."""
    channels, _, frames = x.shape
    for f in range(first, last):
        power = splat(np.float32(0))
        for channel in range(channels):
            for n in range(0, frames, SINGLES):
                a, b = load_complex(x, (channel, f, n))
                power += a * a + b * b
                for m in range(y.shape[1]):
                    c, d = q[f, m, channel].real, q[f, m, channel].imag
                    store(y, (f, m, 0, n), load(y, (f, m, 0, n)) + a * c - b * d)
                    store(y, (f, m, 1, n), load(y, (f, m, 1, n)) + a * d + b * c)
        powers[f] = total(power) / (channels * frames)


@kernel
def _advance(
    queue: Index,
    space: Real,
    state: State,
    places: JointCovariances,
    steering: bool,
    gradient: bool,
    cost: bool,
) -> None:
    """In each frequency, those of the three that are asked for."""
    bins, rows = state.y.shape[:2]
    inverse, power, steps = space[:rows], space[rows : 2 * rows], np.empty(rows, np.complex64)
    frames = state.frames
    for task in claim(queue):
        for f in range(task * _BINS_IN_TASK, min((task + 1) * _BINS_IN_TASK, bins)):
            y, q, g = state.y[f], places.demixing[f], places.gains[f]
            for turn in range(2 if steering and gradient else 1):
                _invert(state, f, g, inverse)
                if steering and not turn:
                    _load(inverse, frames, q.shape[1], state.loading[f])
                    volume = 1.0
                    for k in range(rows):
                        _steer(y, inverse, k, frames, steps)
                        _turn(y, places.mixing[f], k, steps)
                        volume *= 1 - steps[k].real
                    state.volumes[f] += 2 * np.log(volume)
                    _copy_demixing(y, frames, q)
                if not turn:
                    _powers(y, q, state.loading[f], power)
                if steering and not turn:
                    _update_gains(state.v, f, inverse, power, g)
            if cost:
                state.costs[f] = _cost(state.valid, inverse, power) / frames
            if gradient:
                _gradient(state, f, inverse, power, g)


@helper
def _invert(state: State, f: int, g: Real, inverse: Real) -> None:
    """One over each row's variance; zero in the padding."""
    for m in range(len(inverse)):
        for n in range(0, inverse.shape[1], SINGLES):
            variance = splat(np.float32(1e-12))
            for j in range(len(g)):
                variance += g[j, m] * load(state.v, (j, f, n))
            store(inverse, (m, n), load(state.valid, (n,)) / variance)


@helper
def _load(inverse: Real, frames: int, channels: int, loading: float) -> None:
    """Give `Q`, in the padding, the weight of the `loading` in all the frames."""
    for m in range(len(inverse)):
        weights = splat(np.float32(0))
        for n in range(0, inverse.shape[1], SINGLES):
            weights += load(inverse, (m, n))
        for channel in range(channels):
            inverse[m, frames + channel] = loading * total(weights)


@helper
def _steer(y: Real, inverse: Real, k: int, frames: int, steps: Complex) -> None:
    """The multiple of row `k` to take from each row."""
    for m in range(len(y)):
        real = imag = size = splat(np.float32(0))
        for n in range(0, y.shape[2], SINGLES):
            w, c, d = load(inverse, (m, n)), load(y, (k, 0, n)), load(y, (k, 1, n))
            a, b, wc, wd = load(y, (m, 0, n)), load(y, (m, 1, n)), w * c, w * d
            real, imag, size = (
                real + a * wc + b * wd,
                imag + b * wc - a * wd,
                size + c * wc + d * wd,
            )
        scale = np.float32(1) / (total(size) + np.float32(TINY))
        if m == k:
            steps[m] = 1 - min(max(np.sqrt(frames * scale), 1e-3), 1e3)
        else:
            steps[m] = complex(total(real) * scale, total(imag) * scale)


@helper
def _turn(y: Real, mixing: Complex, k: int, steps: Complex) -> None:
    """Take those multiples from `y`, row `k` last, and keep `Q`'s inverse in step."""
    for turn in range(1, len(y) + 1):
        m = k + turn - len(y) * (k + turn >= len(y))
        a, b = steps[m].real, steps[m].imag
        for n in range(0, y.shape[2], SINGLES):
            c, d = load(y, (k, 0, n)), load(y, (k, 1, n))
            store(y, (m, 0, n), load(y, (m, 0, n)) - a * c + b * d)
            store(y, (m, 1, n), load(y, (m, 1, n)) - a * d - b * c)
    scale = np.float32(1) / (np.float32(1) - steps[k].real)
    for channel in range(len(mixing)):
        moved = np.complex64(0)
        for m in range(len(y)):
            moved += mixing[channel, m] * steps[m]
        mixing[channel, k] += moved * scale


@helper
def _copy_demixing(y: Real, frames: int, q: Complex) -> None:
    for m in range(len(q)):
        for channel in range(q.shape[1]):
            q[m, channel] = complex(y[m, 0, frames + channel], y[m, 1, frames + channel])


@helper
def _powers(y: Real, q: Complex, loading: float, power: Real) -> None:
    for m in range(len(y)):
        least = np.float32(0)
        for channel in range(q.shape[1]):
            least += np.float32(loading) * (q[m, channel] * np.conj(q[m, channel])).real
        for n in range(0, y.shape[2], SINGLES):
            a, b = load(y, (m, 0, n)), load(y, (m, 1, n))
            store(power, (m, n), a * a + b * b + least)


@helper
def _update_gains(v: Real, f: int, inverse: Real, power: Real, g: Real) -> None:
    for m in range(len(inverse)):
        for j in range(len(g)):
            up = down = splat(np.float32(0))
            for n in range(0, inverse.shape[1], SINGLES):
                share = load(v, (j, f, n)) * load(inverse, (m, n))
                up, down = up + share * (load(power, (m, n)) * load(inverse, (m, n))), down + share
            g[j, m] = max(g[j, m] * np.sqrt((total(up) + TINY) / (total(down) + TINY)), FLOOR)


@helper
def _cost(valid: Real, inverse: Real, power: Real) -> float:
    """The sum of `power / variance + log variance` over the rows and frames."""
    cost = splat(np.float32(0))
    for n in range(0, inverse.shape[1], SINGLES):
        padding = 1 - load(valid, (n,))
        for m in range(len(inverse)):
            own = load(inverse, (m, n))
            cost += load(power, (m, n)) * own - log(own + padding)
    return total(cost)


@helper
def _gradient(state: State, f: int, inverse: Real, power: Real, g: Real) -> None:
    """Fill `state.parts`. `power` is used up."""
    for n in range(0, inverse.shape[1], SINGLES):
        for m in range(len(inverse)):
            own = load(inverse, (m, n))
            store(power, (m, n), load(power, (m, n)) * own * own)
        for j in range(len(g)):
            up = down = splat(np.float32(0))
            for m in range(len(inverse)):
                up, down = (
                    up + g[j, m] * load(power, (m, n)),
                    down + g[j, m] * load(inverse, (m, n)),
                )
            store(state.parts, (0, j, f, n), up)
            store(state.parts, (1, j, f, n), down)


@kernel
def _filter(
    queue: Index, space: Real, state: State, gains: Real, mixing: Complex, x: Complex, out: Complex
) -> None:
    """`mixing` (frequency, row) and `x` (frequency, time) are those of one channel."""
    (sources, bins, frames), rows = out.shape, state.y.shape[1]
    inverse, parts = space[:rows], np.empty((rows + sources, 2, SINGLES), np.float32)
    for task in claim(queue):
        for f in range(task * _BINS_IN_TASK, min((task + 1) * _BINS_IN_TASK, bins)):
            _invert(state, f, gains[f], inverse)
            for n in range(0, frames, SINGLES):
                for m in range(rows):
                    a, b = load(state.y, (f, m, 0, n)), load(state.y, (f, m, 1, n))
                    c, d, weight = mixing[f, m].real, mixing[f, m].imag, load(inverse, (m, n))
                    store(parts, (m, 0), weight * (a * c - b * d))
                    store(parts, (m, 1), weight * (a * d + b * c))
                real, imag = load_complex(x, (f, n))
                power = splat(np.float32(0))
                for j in range(sources):
                    a = b = splat(np.float32(0))
                    for m in range(rows):
                        a += gains[f, j, m] * load(parts, (m, 0))
                        b += gains[f, j, m] * load(parts, (m, 1))
                    a, b = a * load(state.v, (j, f, n)), b * load(state.v, (j, f, n))
                    store(parts, (rows + j, 0), a)
                    store(parts, (rows + j, 1), b)
                    real, imag, power = real - a, imag - b, power + a * a + b * b + TINY
                for j in range(sources):
                    a, b = load(parts, (rows + j, 0)), load(parts, (rows + j, 1))
                    share = (a * a + b * b + TINY) / power
                    store_complex(out, (j, f, n), a + share * real, b + share * imag)
