"""Time the product beside a peer."""

import statistics
import time
import tracemalloc


def seconds(job):
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def race(name, ours, peer, wanted, repeats=5, memory=True):
    """Print the medians of alternating runs, after one each to warm up. True if `wanted` holds.

    That first run measures the peak of the memory that NumPy allocates, if `memory` is set.
    """
    ours()
    peaks = [_peak(job) for job in (ours, peer) if memory]
    times = [(_at_rest(ours), _at_rest(peer)) for _ in range(repeats)]
    mine, theirs = map(statistics.median, zip(*times, strict=True))
    held = f", {peaks[0]:.0f} MB against {peaks[1]:.0f}" if memory else ""
    ratio = f"{theirs / mine:.2f}x" + f" (target {wanted:.3g}x)" * bool(wanted)
    print(f"{name}: {mine:.3f} s against {theirs:.3f} s, {ratio}{held}", flush=True)
    return theirs / mine >= wanted


def _at_rest(job):
    time.sleep(0.3)  # BLAS threads spin for a while after the last job.
    return seconds(job)


def _peak(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
