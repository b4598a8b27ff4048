"""What the jumps in a path through the score mean: repeats, cuts and pauses.

A path has a state of `step` seconds for each frame. The first and the last state are silent.
"""

from itertools import pairwise

import numpy as np

from audiosep.guides.score import Notes
from audiosep.runtime.arrays import Index
from audiosep.tasks.scored.features import state
from audiosep.tasks.scored.warping import jumps

_LEAST_SECONDS = 1.5
"""Players who go on within this of where they stopped have only paused."""


def unfolded(notes: Notes, path: Index, step: float) -> Notes:
    """The score with its repeats written out, its cuts made and its pauses put in."""
    last, edges = state(notes["end"], step).max(), [0, *jumps(path), len(path)]
    now, pieces = 0.0, list[Notes]()
    for a, b in pairwise(edges):
        now += step * np.sum(path[a:b] == 0) * bool(pieces)
        if ((path[a:b] > 0) & (path[a:b] < last)).any():
            begin = max(path[a] - 1.5, 0) * step
            end = (path[b - 1] - 0.5) * step
            pieces.append(piece := notes[(notes["end"] > begin) & (notes["start"] < end)])
            for edge in ("start", "end"):
                piece[edge] = piece[edge].clip(begin, end) - begin + now
            now += end - begin
        now += step * np.sum(path[a:b] >= last) * bool(pieces)
    return np.concatenate(pieces) if sum(map(len, pieces)) else notes


def leaps_in(notes: Notes, path: Index, step: float) -> list[tuple[int, float, float]]:
    """The frame of each repeat or cut, and the seconds in the score that it leaves and goes to."""
    playing = np.flatnonzero((path > 0) & (path < state(notes["end"], step).max()))
    seconds = (path[playing] - 1) * step
    leaps = [(int(playing[k]), seconds[k - 1], seconds[k]) for k in jumps(path[playing])]
    return [(frame, a, b) for frame, a, b in leaps if abs(b - a) > _LEAST_SECONDS]
