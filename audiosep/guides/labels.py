"""When each source sounds."""

import copy
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from audiosep.errors import InputError
from audiosep.guides import Guide, Stretch
from audiosep.guides.names import identity, stem_names
from audiosep.runtime.arrays import Real

_MILLISECONDS = 150
"""Labels in milliseconds are mostly at least so long, and those in seconds seldom."""


_TOUCHING_SECONDS = 0.05


class Label(NamedTuple):
    name: str
    start: float
    end: float
    low_hz: float = 0
    high_hz: float = math.inf

    def touches(self, other: "Label") -> bool:
        """Whether both are of one name and band, with no gap to speak of."""
        gap = max(self.start - other.end, other.start - self.end)
        return gap < _TOUCHING_SECONDS and (self.name, *self[3:]) == (other.name, *other[3:])

    def checked(self, where: str) -> Self:
        if not (math.isfinite(self.start) and math.isfinite(self.end)):
            raise InputError(f"{where}: the start and the end must be numbers of seconds.")
        if self.end < self.start:
            raise InputError(
                f"{where}: the label ends at {self.end:g} s, before it starts at {self.start:g} s; "
                "give the start, and then the end."
            )
        if not self.low_hz < self.high_hz:
            raise InputError(f"{where}: give the lowest frequency, and then a higher one.")
        return self


class Labels(Guide):
    kind, route = "labels", ("labelled", "labels were given")
    advice = ": a file that says when each source sounds"

    def __init__(
        self, rows: Iterable[Sequence[Any]], where: object = "'labels'", *, unitless: bool = False
    ) -> None:
        """The times are seconds; if `unitless`, only so long as they fit the recording."""
        labels = [_label(row, f"{where}, row {k + 1}") for k, row in enumerate(_listed(rows))]
        lasting = [label for label in labels if label.end > label.start]
        if not lasting:
            raise InputError(f"{where}: no label has a length; mark stretches of time.")
        if points := len(labels) - len(lasting):
            self.warnings = [f"{where}: passed over {points} label(s) of no length."]
        written = dict[str, str]()
        for label in lasting:
            written.setdefault(identity(label.name), label.name)
        names = dict(zip(written, stem_names([*written.values()], "label", where), strict=True))
        self._names, self._where = list(names.values()), where
        self._unit_in_doubt = (
            unitless
            and not any(one.start % 1 or one.end % 1 for one in lasting)
            and np.median([one.end - one.start for one in lasting]) >= _MILLISECONDS
        )
        self.labels = [label._replace(name=names[identity(label.name)]) for label in lasting]

    @property
    def names(self) -> list[str]:
        return self._names

    def overrun(self, length: float) -> bool:
        """Whether the times cannot be seconds of a recording of this `length`."""
        return bool(self._unit_in_doubt) and self._mostly_after(length)

    def _mostly_after(self, time: float) -> bool:
        return 2 * sum(one.start >= time for one in self.labels) >= len(self.labels)

    def _fitted(self, length: float) -> Self:
        """A copy in seconds, for a recording of this `length`."""
        fitted = copy.copy(self)
        if self.overrun(1000 * length):
            raise InputError(
                f"{self._where}: its times fit the audio's {length:g} s neither as seconds nor as "
                "milliseconds; give seconds."
            )
        if self.overrun(length):
            sentence = (
                "its times are whole numbers too large for seconds, and were read as milliseconds"
            )
            fitted.labels = [
                one._replace(start=one.start / 1000, end=one.end / 1000) for one in self.labels
            ]
        elif self._mostly_after(length):
            sentence = f"most labels lie after the audio's end at {length:g} s; check their unit"
        else:
            return fitted
        fitted.warnings = [*self.warnings, f"{self._where}: {sentence}."]
        return fitted

    def over(self, seconds: float, start: float = 0, length: float | None = None) -> Self:
        """The labels of the excerpt that begins at `start`, in its own time.

        The whole recording has this `length`, or else ends with the excerpt.
        """
        cut = self._fitted(length or start + seconds)
        cut.labels = [
            one._replace(start=max(one.start - start, 0), end=min(one.end - start, seconds))
            for one in cut.labels
            if one.start < start + seconds and one.end > start
        ]
        heard, span = {one.name for one in cut.labels}, f"{start:g} to {start + seconds:g} s"
        if not heard:
            raise InputError(
                f"{self._where}: no label lies in the audio, which runs from {span}; "
                "check that the times are seconds of this recording."
            )
        if absent := [name for name in self.names if name not in heard]:
            sentence = f"No label from {span}, and so a silent stem, for: {', '.join(absent)}."
            cut.warnings = [*cut.warnings, sentence]
        return cut

    def adding(self, turns: Iterable[Stretch]) -> Self:
        """A copy with more labels for its names, all in the order of their starts.

        A turn becomes one with the labels of its name that it touches.
        """
        more = copy.copy(self)
        for turn in (Label(*one[:3]) for one in turns):
            touched = [one for one in more.labels if one.touches(turn)]
            start, end = (
                min(one.start for one in [turn, *touched]),
                max(one.end for one in [turn, *touched]),
            )
            more.labels = [one for one in more.labels if one not in touched]
            more.labels.append(turn._replace(start=start, end=end))
        more.labels = sorted(more.labels, key=lambda one: one.start)
        return more

    def timeline(self) -> list[Stretch]:
        return [Stretch(one.name, one.start, one.end) for one in self.labels]

    def distance(self, times: Real) -> Real:
        """Seconds (source, time) to the source's nearest label; negative inside one."""
        found = np.full((len(self.names), len(times)), np.inf)
        for name, row in zip(self.names, found, strict=True):
            own = sorted((one.start, one.end) for one in self.labels if one.name == name)
            starts, ends = np.array([(-np.inf, -np.inf), *own, (np.inf, np.inf)]).T
            last, ends = np.searchsorted(starts, times, "right") - 1, np.maximum.accumulate(ends)
            row[:] = np.maximum(starts[last] - times, times - ends[last])
            row[:] = np.minimum(row, starts[last + 1] - times)
        return found

    @property
    def narrowed(self) -> bool:
        """Whether any label gives frequencies."""
        return any(one.low_hz > 0 or one.high_hz < math.inf for one in self.labels)

    def ranges(self, hertz: Real, times: Real, slack: float) -> Real:
        """Ones (source, frequency, time) where the labels' frequencies allow a source.

        More than `slack` seconds from its labels, a source may be in the range of any of them.
        """
        allowed = np.zeros((len(self.names), len(hertz), len(times)), np.float32)
        anywhere, half = np.zeros(allowed.shape[:2], bool), np.gradient(hertz) / 2
        for one in self.labels:
            j = self.names.index(one.name)
            band = (hertz + half >= one.low_hz) & (hertz - half <= one.high_hz)
            allowed[j][np.ix_(band, (times > one.start - slack) & (times < one.end + slack))] = 1
            anywhere[j] |= band
        return np.where((self.distance(times) < slack)[:, None], allowed, anywhere[..., None])


def _listed(rows: Iterable[Sequence[Any]]) -> list[Sequence[Any]]:
    if not isinstance(rows, Iterable):
        raise InputError("'labels' must be a file's path, or rows of a name, a start and an end.")
    return list(rows)


def _label(row: Sequence[Any], where: str) -> Label:
    try:
        name, *numbers = row
        label = Label(str(name), *map(float, numbers))
    except (TypeError, ValueError):
        raise InputError(f"{where}: give a name, a start and an end, not {row!r}.") from None
    return label.checked(where)
