"""The solvers' iterations against their peers, on the same data and iteration count.

python -m benchmarks.speed.kernels [gem] [nmf] [nmf2d] [emd] [threads] [roof]
"""

import copy
import sys
import warnings

import numpy as np
import pyroomacoustics as pra
from PyEMD import EMD
from sklearn.decomposition import non_negative_factorization

from audiosep.algorithms import gem, nmf
from audiosep.algorithms.emd import emd
from audiosep.dsp.covariance import local_covariance, mean_power
from audiosep.models.first_factors import random_nmf, random_nmf2d
from audiosep.models.nmf2d import Order
from audiosep.models.spatial import FullRank
from audiosep.runtime import threads
from audiosep.runtime.jit import kernel
from audiosep.runtime.lanes import load, total
from benchmarks.speed.timing import race, seconds

rng = np.random.default_rng(0)


def agree(ours, theirs, tolerance):
    error = np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
    assert error < tolerance, f"the results differ by {error:.2g}"


def gem_job(channels, iterations, frames=316):
    """By default 10 s at 16 kHz, with three full-rank sources of eight components."""
    x = rng.standard_normal((channels, 1025, frames, 2), np.float32).view(np.complex64)[..., 0]
    observed, identity = local_covariance(x), np.tile(np.eye(channels), (1025, 1, 1))
    start = [
        gem.Source(random_nmf(mean_power(observed), 8, rng), FullRank(identity + 0)) for _ in "abc"
    ]

    def job():
        gem.fit(observed, copy.deepcopy(start), iterations=iterations, noise_db=(-40, -40))

    return x, job


def bench_gem():
    """The models differ, so there is no result to compare."""
    for channels, iterations, wanted in ((2, 50, 30), (4, 10, 8), (8, 4, 8)):
        x, job = gem_job(channels, iterations)

        def peer(x=x, iterations=iterations):
            pra.bss.fastmnmf2(x.T, n_src=3, n_iter=iterations, n_components=8)

        yield race(
            f"{iterations} full-rank iterations, {channels} channels / FastMNMF2", job, peer, wanted
        )


def nmf_job(divergence):
    data = (rng.gamma(1, size=(1025, 40)) @ rng.gamma(1, size=(40, 1900)) / 40).astype(np.float32)
    start = random_nmf(data, 32, rng)

    def job():
        nmf.fit(data, [model := copy.deepcopy(start)], beta=divergence, iterations=50)
        return model

    return data, start, job


def bench_nmf():
    for divergence in (0, 0.5, 1):
        data, start, job = nmf_job(divergence)

        def peer(data=data, start=start, divergence=divergence):
            options = {
                "init": "custom",
                "solver": "mu",
                "beta_loss": divergence,
                "max_iter": 50,
                "tol": 0,
            }
            with warnings.catch_warnings(action="ignore"):
                w, h, _ = non_negative_factorization(
                    data, start.bases + 0, start.activations + 0, 32, **options
                )
            return w, h

        agree(job().power(), np.matmul(*peer()), 1e-3)
        yield race(f"NMF, beta {divergence} / scikit-learn", job, peer, 2)


def bench_nmf2d():
    data = rng.gamma(1, size=(175, 2000)).astype(np.float32)
    start = random_nmf2d(data, Order(2, 7, 31), rng)

    def job():
        with threads.one_blas_thread():
            nmf.fit(data, [model := copy.deepcopy(start)], beta=1, iterations=5)
        return model.power()

    def shift(m, down, right):
        out, (rows, columns) = np.zeros_like(m), m.shape
        out[max(down, 0) : rows + down, max(right, 0) : columns + right] = m[
            max(-down, 0) : rows - max(down, 0), max(-right, 0) : columns - max(right, 0)
        ]
        return out

    def peer():
        """Woo 4, 11 and 12."""
        w, h, ones = start.bases + 0, start.activations + 0, np.ones_like(data)

        def model():
            return sum(shift(w[t], p, 0) @ shift(h[p], 0, t) for t, p in np.ndindex(8, 32))

        for _ in range(5):
            parts = [[shift(m, 0, -t) for t in range(8)] for m in (data / model(), ones)]
            for p in range(32):
                up, down = (sum(shift(w[t], p, 0).T @ m[t] for t in range(8)) for m in parts)
                h[p] *= up / down
            parts = [[shift(m, -p, 0) for p in range(32)] for m in (data / model(), ones)]
            for t in range(8):
                up, down = (sum(m[p] @ shift(h[p], 0, t).T for p in range(32)) for m in parts)
                w[t] *= up / down
        return model()

    agree(job(), peer(), 1e-3)
    yield race("NMF2D / NumPy shifts and products", job, peer, 5)


def bench_emd():
    signal = np.cumsum(rng.standard_normal(160_000)) / 30 + rng.standard_normal(160_000)
    job, peer = (lambda: emd(signal, 6, 10)), (lambda: EMD(FIXE=10).emd(signal, max_imf=6))
    agree(job()[:6, 5000:-5000], peer()[:6, 5000:-5000], 1e-2)
    yield race("EMD / PyEMD", job, peer, 10)


@kernel
def _multiply_add(first, last, steps, x):
    for _ in range(first, last):
        a = b = c = d = e = f = m = load(x, (0,))
        for _ in range(steps):
            a, b, c, d, e, f = a * m + m, b * m + a, c * m + b, d * m + c, e * m + d, f * m + e
        x[-1] = total(a + b + c + d + e + f)


def arithmetic():
    """Multiply-adds that never leave the registers. Returns their floating-point operations."""
    threads.split(_multiply_add, 2, steps := 30_000_000, np.full(64, 0.5, np.float32))
    return 2 * steps * 6 * 32 * 2


def bench_threads():
    """Bare arithmetic shows what a second thread can give: on a busy host, far less than 2."""

    def on(count, job):
        return lambda: (threads.limit(count), job())

    for name, job, wanted in (
        ("GEM on 1025 x 1900", gem_job(2, 30, 1900)[1], 1.7),
        ("NMF on 1025 x 1900", nmf_job(0)[2], 1.7),
        ("GEM on 1025 x 316", gem_job(2, 100)[1], 0),
        ("Bare arithmetic", arithmetic, 0),
    ):
        yield race(
            f"{name}, on two threads / On one", on(2, job), on(1, job), wanted, 15, memory=False
        )
    threads.limit(2)


def bench_roof():
    """The two main kernels on one core, against its arithmetic and its copying."""

    def rate(amount, job):
        return f"{amount / min(seconds(job) for _ in range(9)) / 1e9:.0f}"

    threads.limit(1)
    print("bare float32 arithmetic:", rate(arithmetic(), arithmetic), "GFLOP/s")
    with threads.one_blas_thread():
        m = rng.random((1024, 1024), np.float32)
        print("float32 matrix product:", rate(2 * 1024**3, lambda: m @ m), "GFLOP/s")
    source, target = np.ones((2, 1 << 25), np.float32)
    print("copy:", rate(2 * source.nbytes, lambda: np.copyto(target, source)), "GB/s")
    data, _, job = nmf_job(0)  # Six products: the model and two gradients, for each factor.
    print("NMF:", rate(50 * 6 * 2 * 32 * data.size, job), "GFLOP/s,", end=" ")
    print(rate(50 * 2 * data.nbytes, job), "GB/s")
    x, job = gem_job(2, 50)  # Seven products for each source. The E-step is not counted.
    print("GEM:", rate(50 * 3 * 7 * 2 * 8 * x[0].size, job), "GFLOP/s,", end=" ")
    print(rate(50 * x.nbytes, job), "GB/s")
    threads.limit(2)
    yield True


names = sys.argv[1:] or ["gem", "nmf", "nmf2d", "emd", "threads", "roof"]
met = [held for name in names for held in globals()[f"bench_{name}"]()]
sys.exit(not all(met))
