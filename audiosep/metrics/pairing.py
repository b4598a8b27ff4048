"""Decide which estimate belongs to which reference."""

import re
from collections.abc import Callable

import numpy as np

from audiosep.metrics.names import canonical
from audiosep.metrics.ratios import LIMIT_DB
from audiosep.runtime.assignment import best_pairs

_NUMBERED = re.compile(r"(source|src|s|stem|est|estimate|out|output|track|speaker|spk)?[-_ ]?\d+")


def pair(
    references: list[str], estimates: list[str], merit: Callable[[int, int], float]
) -> dict[int, int]:
    """The estimate for each reference that gets one: by name, then for the most total `merit`."""
    names = [canonical(name) for name in estimates]
    pairs: dict[int, int] = {}
    for j, name in enumerate(map(canonical, references)):
        if name in names and not _NUMBERED.fullmatch(name):
            pairs[j] = names.index(name)
            names[pairs[j]] = "0"  # Taken.
    rows = [j for j in range(len(references)) if j not in pairs]
    columns = [k for k in range(len(estimates)) if k not in pairs.values()]
    if pairs and len(rows) != len(columns):
        # The names do mean something, so "piano" is not an estimate of "drums".
        columns = [k for k in columns if _NUMBERED.fullmatch(names[k])]
    if rows and columns:
        table = np.nan_to_num([[merit(j, k) for k in columns] for j in rows], nan=-2 * LIMIT_DB)
        pairs |= {rows[a]: columns[b] for a, b in best_pairs(table)}
    return pairs
