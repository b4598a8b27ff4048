"""Short vectors for kernels: scalar-looking code that works on many neighbouring values at once.

A vector lives in registers, so sums over an inner loop never touch memory, which Numba's own loop
vectoriser cannot arrange. LLVM maps vectors to whatever instructions the processor has.
`+ - * /` work between vectors of one type, and with scalars. `intrinsics` defines the operations.
"""

from typing import Any

from audiosep.runtime import processor
from audiosep.runtime.jit import intrinsic

SINGLES, DOUBLES = processor.LANES

Vector = Any

load, store, prefetch = map(intrinsic, ("load", "store", "prefetch"))
read, write = map(intrinsic, ("read", "write"))
load_complex, store_complex = map(intrinsic, ("load_complex", "store_complex"))
transpose, splat, total = map(intrinsic, ("transpose", "splat", "total"))
sqrt, log, at_least = map(intrinsic, ("sqrt", "log", "at_least"))
above, lowest_bit = map(intrinsic, ("above", "lowest_bit"))
