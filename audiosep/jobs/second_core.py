"""On a first run, compile the slowest kernels in a second process, while this one does the rest.

Numba compiles one kernel at a time in a process. The two meet in the cache on disk.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from audiosep.runtime import threads
from audiosep.runtime.heap import keep_memory
from audiosep.runtime.jit import on_compile


@contextmanager
def compiling_stereo_fit() -> Iterator[None]:
    """Within this, the first kernel that has to be compiled sets the second process going."""
    first = threading.Lock()

    def start() -> None:
        if first.acquire(blocking=False):
            with suppress(OSError):
                silent = subprocess.DEVNULL
                command = [sys.executable, "-P", "-m", __name__]
                helper = subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent)
                stack.callback(helper.wait)
                stack.callback(helper.terminate)
                if sys.platform == "linux":  # A pool's thread passes on only some of the cores.
                    os.sched_setaffinity(helper.pid, os.sched_getaffinity(os.getpid()))

    with ExitStack() as stack:
        if threads.count() > 1:
            stack.enter_context(on_compile(start))
        yield


def _fit_a_little() -> None:
    """These kernels are about half of the work, and share helpers. The first is needed first."""
    import numpy as np

    from audiosep.algorithms import nmf
    from audiosep.algorithms.gem.expectation import Observed, empty_statistics
    from audiosep.algorithms.gem.fused import FusedNmf
    from audiosep.algorithms.gem.wiener import wiener
    from audiosep.models.spectral import Nmf

    observed, places = np.ones((2, 2, 4, 4), np.float32), np.tile(np.eye(2), (1, 4, 1, 1))
    nmf.fit(observed[0, 0], [Nmf(*observed[1].copy())], beta=0, iterations=1)
    mixture, power = Observed(observed, places, np.ones(1), np.ones(4)), observed[0, :1]
    fused = FusedNmf(mixture, empty_statistics(mixture, pairs=False), [Nmf(*observed[0])])
    fused.advance()
    wiener(np.ones((2, 4, 4), np.complex64), power, places, mixture.noise)
    fused.conclude(np.ones((1, 4)))


if __name__ == "__main__":
    keep_memory()
    _fit_a_little()
