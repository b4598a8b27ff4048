"""Threads that share a queue."""

import numba
import numpy as np

from audiosep.runtime.crew import Crew, aligned, claim


def test_every_task_is_claimed_once():
    @numba.njit(nogil=True)
    def mark(queue, space, marks):
        for task in claim(queue):
            marks[task] += 1

    crew, marks = Crew(8, lambda: aligned((3,), float)), np.zeros(100_001, int)
    for _ in range(3):
        crew.run(mark, 100_000, marks)
    assert marks.tolist() == 100_000 * [3] + [0]
