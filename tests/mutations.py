"""Damage a file at random, and read it."""

import os
import random
import warnings
from contextlib import suppress

from audiosep.errors import InputError

SEED = int(os.environ.get("MUTATION_SEED", "0"))
SCRAPS = b'\0 \xff \xff\xff\xff\xff - 1e99 99999999999999999999 nan " , : [ { null --> <v'.split()


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at, size = rng.randrange(min(len(data), rng.choice([200, 1 << 30])) + 1), rng.randint(0, 9)
        elsewhere = data[rng.randrange(len(data) + 1) :][:30]
        new = rng.choice([b"", b"\n", rng.randbytes(size), rng.choice(SCRAPS), elsewhere])
        data[at : at + rng.choice([size, len(new)])] = new
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data)


def survives(data, path, read, count=150):
    """Each mutation is read, or refused with an `InputError`."""
    rng = random.Random(SEED)
    for _ in range(count):
        path.write_bytes(mutated(data, rng))
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=SyntaxWarning):
            read(path)
