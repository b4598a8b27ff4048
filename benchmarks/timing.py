"""Time the product beside a peer."""

import statistics
import time


def race(name, ours, peer, wanted, repeats=3):
    """Print the medians of alternating runs after a warm-up. True if the ratio is `wanted`."""
    ours()
    times = {ours: [], peer: []}
    for _ in range(repeats):
        for job, seconds in times.items():
            began = time.perf_counter()
            job()
            seconds.append(time.perf_counter() - began)
    mine, theirs = map(statistics.median, times.values())
    print(f"{name}: {mine:.3f} s against {theirs:.3f} s, {theirs / mine:.1f}x (target {wanted}x)")
    return theirs / mine >= wanted
