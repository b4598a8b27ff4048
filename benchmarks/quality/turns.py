"""Counts, and the error of who speaks when, on the meetings of ../shared."""

import sys

import numpy as np
from scipy.optimize import linear_sum_assignment

import audiosep
from benchmarks.scores import CORPUS


def _active(events, names, seconds):
    """(name, step of 10 ms)."""
    active = np.zeros((len(names), round(100 * seconds)))
    for name, start, end, *_ in events:
        active[names.index(name), round(100 * start) : round(100 * end)] = 1
    return active


def turns():
    """Missed, invented and confused speech over all speech, with overlaps and with no collar."""
    sys.path.append(str(CORPUS.parent))
    import scenes

    for scene, said in scenes._meetings(CORPUS.parent / "field"):
        result, seconds = (
            audiosep.separate(scene.mixture, scene.rate),
            len(scene.mixture) / scene.rate,
        )
        talkers = [name for name in result.stems if name != "noise"]
        true = _active(said, range(len(scene.references)), seconds)
        found = _active(result.timeline, talkers, seconds)
        right = (shared := true @ found.T)[linear_sum_assignment(-shared)].sum()
        error = (np.maximum(true.sum(0), found.sum(0)).sum() - right) / true.sum()
        counts = scene.mixture.shape[1], len(true), len(talkers)
        yield scene.name.split("_")[-1].replace("dB", " dB"), *map(str, counts), f"{error:.0%}"
