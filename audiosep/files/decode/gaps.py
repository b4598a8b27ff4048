"""Stretches of a recording that are missing from its file, and stay in it as silence."""

from collections.abc import Sequence
from typing import NamedTuple

_LISTED = 5


class Gap(NamedTuple):
    """In seconds."""

    start: float
    length: float


def describe(gaps: Sequence[Gap]) -> list[str]:
    """A warning that says where they are, if there are any."""
    places = ", ".join(f"from {at:.2f} to {at + length:.2f} s" for at, length in gaps[:_LISTED])
    more = f", and in {len(gaps) - _LISTED} more places" * (len(gaps) > _LISTED)
    return [f"The sound is missing or damaged {places}{more}; that is left silent."] * bool(gaps)
