"""Estimates that stand for several references: `accompaniment`, and `no_` before a stem's name."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from audiosep.metrics.names import canonical
from audiosep.metrics.ratios import snr
from audiosep.runtime.signal import Signal


class Sum(NamedTuple):
    parts: list[str]
    """The references that it should hold."""
    others: list[str]


def find_sums(references: Mapping[str, Signal], estimates: Mapping[str, Signal]) -> dict[str, Sum]:
    """By the estimate's name. A reference of that name comes first."""
    true, guessed = ({canonical(name): name for name in side} for side in (references, estimates))
    sums = {}
    for key, name in guessed.items():
        if key in true or not (key == "accompaniment" or key.startswith("no_")):
            continue
        lacked = "vocals" if key == "accompaniment" else key.removeprefix("no_")
        own = true.get(lacked)
        if own is None and lacked in guessed:
            own = _nearest(references, estimates[guessed[lacked]])
        parts = [one for one in references if one != own]
        if key == "accompaniment":  # Beside `drums`, it is what the drums leave too.
            parts = [one for one in parts if canonical(one) not in guessed] or parts
        # With two stems on each side, the usual pairing does the same under the reference's name.
        if own and parts and not (len(parts) == 1 and len(references) == len(estimates)):
            sums[name] = Sum(parts, [one for one in references if one not in parts])
    return sums


def _nearest(references: Mapping[str, Signal], estimate: Signal) -> str | None:
    """The reference that `estimate` is of, if it is nearer to any than silence is."""
    ratios = {name: snr(one, estimate) for name, one in references.items()}
    heard = {name: ratio for name, ratio in ratios.items() if not math.isnan(ratio) and ratio > 0}
    return max(heard, key=heard.__getitem__, default=None)
