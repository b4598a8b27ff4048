"""Dynamic time warping that may start and end anywhere, and jump."""

import numpy as np

from audiosep.runtime.arrays import Index, Real

_STEP_COSTS = np.array([0.08, 0, 0.08, 0.24], np.float32)
"""For moving on by 0, 1, 2 or 3 steps of the score in one step of the recording."""
_JUMP = -1
_SILENT = 0.9
"""A frame's last feature, which stands for silence, is over this in a pause."""
_EXCERPT = 0.03
"""The most that it costs the mean match to leave out the score's beginning, or its end."""
_PAUSE = 0.3
"""How well any sound matches the time before and after the score, against the usual match."""


def warp(
    heard: Real, written: Real, lows: Index | None = None, width: int = 0, jump: float = np.inf
) -> tuple[float, Index]:
    """The best path's mean match, and its state of `written` in each frame of `heard`.

    Both are unit vectors (time, feature). With `lows`, each frame's state is one of `width` from
    there. Otherwise the path waits in silence, and may go from any state to any other at the
    cost `jump`.
    """
    free = lows is None
    if lows is None:
        lows, width = np.zeros(len(heard), int), len(written)
    reach, last = len(_STEP_COSTS) - 1, len(written) - 1
    # Whatever sounds before or after the piece must not draw the first or last notes to it.
    pause = _PAUSE * float(np.median((heard[:: len(heard) // 200 + 1] @ written.T).max(1)))
    steps = np.zeros((len(heard), width), np.int8)
    totals = np.full(len(written) + reach, -np.inf, np.float32)
    skipping = np.minimum(
        _STEP_COSTS[0] * np.arange(len(written)), min(_EXCERPT * len(heard), jump)
    )
    totals[reach + lows[0] :][:width] = -skipping[lows[0] :][:width]
    before = np.lib.stride_tricks.sliding_window_view(totals, len(written))[::-1]
    gained, leaders = 0.0, np.zeros(len(heard), int)
    for n, low in enumerate(lows):
        high = low + width
        match = written[low:high] @ heard[n]
        options = before[:, low:high] - _STEP_COSTS[:, None]
        if free and heard[n, -1] > _SILENT:  # The players may wait anywhere.
            match[:], options[0] = heard[n, -1], before[0, low:high]
        for end in {0, last} & {low, high - 1}:
            match[end - low] = max(match[end - low], pause)
            options[0, end - low] = before[0, end]
        reached = options.max(0)  # The best total so far is 0.
        steps[n] = np.where(reached < -jump, _JUMP, options.argmax(0))
        match += np.maximum(reached, -jump)
        leaders[n] = match.argmax()
        gained += float(best := match[leaders[n]])
        totals[max(low - width, 0) : reach + low] = -np.inf
        totals[reach + low : reach + high] = match - best
    ends = totals[reach:] - skipping[::-1]
    path = np.full(len(heard), ends.argmax())
    for n in range(len(heard) - 1, 0, -1):
        step = steps[n, path[n] - lows[n]]
        path[n - 1] = leaders[n - 1] if step == _JUMP else max(path[n] - step, lows[n - 1])
    return (gained + float(ends.max())) / len(heard), path


def jumps(path: Index) -> Index:
    """The frames that the `path` jumps to."""
    moves = np.diff(path)
    return np.flatnonzero((moves < 0) | (moves >= len(_STEP_COSTS))) + 1
