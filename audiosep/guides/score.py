"""The notes of each part."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from audiosep.errors import InputError
from audiosep.guides import Guide
from audiosep.guides.names import stem_names

_LONGEST_HOURS = 12

NOTE = np.dtype([("part", int), ("start", float), ("end", float), ("key", int), ("drum", bool)])
"""A note's part, its times in seconds, its MIDI key, and whether that key names a drum."""
Notes = np.ndarray[tuple[int], np.dtype[np.void]]


class Score(Guide):
    """Its times are its own, until `methods.scored` finds them in a recording."""

    kind, route = "midi", ("scored", "a score was given")
    advice = ": the score, as a MIDI file"

    def __init__(self, parts: Sequence[str], notes: Notes, where: object = "'midi'") -> None:
        if not len(notes):
            raise InputError(f"{where}: there are no notes in it; export the score again.")
        if notes["end"].max() - notes["start"].min() > 3600 * _LONGEST_HOURS:
            raise InputError(f"{where}: it lasts over {_LONGEST_HOURS} hours; check its tempo.")
        self._names, self.notes, self.where = stem_names(parts, "part", where), notes, where

    @classmethod
    def from_rows(cls, parts: Mapping[str, Any]) -> Self:
        """From each part's rows of start, end and MIDI key."""
        if not isinstance(parts, Mapping):
            raise InputError("'midi' must be a file's path, or a mapping from parts to notes.")
        notes = []
        for j, (name, rows) in enumerate(parts.items()):
            try:
                own = [(j, float(start), float(end), int(key), False) for start, end, key in rows]
            except (TypeError, ValueError, OverflowError):
                own = []
            if not own or not all(0 <= a < b < np.inf and 0 <= k < 128 for _, a, b, k, _ in own):
                raise InputError(
                    f"'midi', part {name!r}: give rows of a start, a later end, "
                    "and a key from 0 to 127."
                )
            notes += own
        return cls([*map(str, parts)], np.array(notes, NOTE))

    @property
    def names(self) -> list[str]:
        return self._names
