"""The main kernels compiled for AVX2, against this processor: python -m benchmarks.speed.avx2

Two processes take turns on one thread each, and the least CPU time of each is compared.
"""

import copy
import os
import subprocess
import sys
import time

import numpy as np

from audiosep.algorithms import gem, nmf
from audiosep.dsp.covariance import local_covariance, mean_power
from audiosep.dsp.stft import Stft
from audiosep.models.first_factors import random_nmf
from audiosep.models.spatial import FullRank
from benchmarks.speed.timing import record

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2"}
WORK = "Stereo GEM iterations", "NMF iterations", "The STFT and its inverse"


def serve():
    """For each line of input, a line with the CPU seconds of each piece of work."""
    rng, stft = np.random.default_rng(0), Stft(2048, 16000)
    audio = rng.standard_normal((2, 160_000), np.float32)
    observed = local_covariance(stft.forward(audio))
    power, places = mean_power(observed), np.tile(np.eye(2), (1025, 1, 1))
    sources = [gem.Source(random_nmf(power, 8, rng), FullRank(places + 0)) for _ in range(3)]
    model = random_nmf(power, 32, rng)
    jobs = (
        lambda: gem.fit(observed, copy.deepcopy(sources), iterations=10, noise_db=(-40, -40)),
        lambda: nmf.fit(power, [copy.deepcopy(model)], beta=1, iterations=20),
        lambda: [stft.inverse(stft.forward(audio), 160_000) for _ in range(3)],
    )
    for _ in sys.stdin:
        clock = [time.process_time()]
        for job in jobs:
            job()
            clock.append(time.process_time())
        print(*np.diff(clock), flush=True)


def least(*settings, turns=20):
    """(setting, work): the least seconds under each of the `settings` of the environment."""
    command = [sys.executable, "-m", "benchmarks.speed.avx2", "serve"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    alone = os.environ | {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    servers = [subprocess.Popen(command, env=alone | one, **pipes) for one in settings]

    def turn(server):
        print(file=server.stdin, flush=True)
        return [float(word) for word in server.stdout.readline().split()]

    times = np.min([[turn(server) for server in servers] for _ in range(turns)], 0)
    for server in servers:
        server.communicate()
    return times


if __name__ == "__main__":
    if sys.argv[1:] == ["serve"]:
        sys.exit(serve())
    rows = zip(WORK, least(AVX2, {}).T, strict=True)
    met = [record(f"{work}, compiled for AVX2 / For AVX-512", *t, 1 / 1.4) for work, t in rows]
    sys.exit(not all(met))
