"""The lottery's draws and their ingredients, from ../shared."""

import sys

from benchmarks.scores import CORPUS

sys.path.insert(0, str(CORPUS.parent))
import draws

FIELD, RATE = CORPUS.parent / "field", draws.RATE
