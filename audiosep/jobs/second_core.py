"""On a first run, compile the slowest kernels in a second process, while this one does the rest.

Numba compiles one kernel at a time in a process. The two meet in the cache on disk.
"""

import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from audiosep.runtime import threads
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

    with ExitStack() as stack:
        if threads.count() > 1:
            stack.enter_context(on_compile(start))
        yield


def _fit_a_little() -> None:
    import numpy as np

    from audiosep.fits.first_factors import random_nmf
    from audiosep.models.spatial import FullRank
    from audiosep.solvers import gem

    rng = np.random.default_rng(0)
    observed = np.ones((2, 2, 4, 4), np.float32)
    source = gem.Source(random_nmf(observed[0, 0], 2, rng), FullRank(np.tile(np.eye(2), (4, 1, 1))))
    gem.fit(observed, [source], iterations=1, noise_db=(-40, -40))
    gem.images(np.ones((2, 4, 4), np.complex64), [source], -40)


if __name__ == "__main__":
    _fit_a_little()
