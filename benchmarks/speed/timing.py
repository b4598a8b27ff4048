"""Time the product beside a peer, and put each result in docs/performance.md."""

import statistics
import time
import tracemalloc

from benchmarks.tables import PERFORMANCE, put


def seconds(job):
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def race(name, ours, peer, wanted, repeats=5, memory=True):
    """Record the medians of alternating runs, after one to warm up. True if `wanted` holds.

    `name` is "work / peer". With `memory`, a first run measures the peak that NumPy allocates.
    """
    ours()
    peaks = [f"{_peak(job):.0f}" for job in (ours, peer) if memory]
    times = [(_at_rest(ours), _at_rest(peer)) for _ in range(repeats)]
    return record(name, *map(statistics.median, zip(*times, strict=True)), wanted, peaks)


def record(name, mine, theirs, wanted, peaks=()):
    """An aim under one is shown as a limit on the time."""
    ratio, met = theirs / mine, theirs / mine >= wanted
    result, aim = f"{ratio:.3g} times faster", f"{wanted:.3g}" if wanted else ""
    if 0 < wanted < 1:
        aim = f"at most {1 / wanted:.3g}"
    if ratio < 1 or 0 < wanted < 1:
        result = f"{1 / ratio:.3g} times the time"
    cells = f"{mine:.3g}, {theirs:.3g}", result, aim + ", **missed**" * (not met), ", ".join(peaks)
    put(PERFORMANCE, "races", (*name.split(" / "), *cells))
    return met


def _at_rest(job):
    time.sleep(0.3)  # BLAS threads spin for a while after the last job.
    return seconds(job)


def _peak(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
