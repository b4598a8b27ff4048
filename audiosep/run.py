"""What a method is given, and what it gives back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from audiosep.algorithms.loop import OnStep
from audiosep.algorithms.panning import Directions
from audiosep.decision import Decision
from audiosep.dsp.channels import Channels
from audiosep.errors import PresetError
from audiosep.guides import Guide, Stretch
from audiosep.models.fitted import FittedModel
from audiosep.models.nmf2d import Order
from audiosep.models.spatial import Tdoas
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Signal

Kind = TypeVar("Kind")
Given = TypeVar("Given", bound=Guide)

Progress = Callable[[float, str], None]
"""Called with the fraction done and the name of the present step."""


@dataclass(frozen=True)
class Findings:
    """What a run learnt about the recording. Runs on its other blocks start out knowing it."""

    directions: Directions | None = None
    paths: Tdoas | None = None
    positions: Sequence[dict[str, Any]] = ()
    """Of each stem, as the report gives them."""
    order: Order | None = None
    """Each source's, if it had to be estimated."""
    survey: object = None
    """What a method has learnt from the whole recording. It reads that with `Run.survey`."""
    models: FittedModel | None = None
    """The fitted models, for those who want to look inside."""
    timeline: Sequence[Stretch] = ()
    """Labels, notes or turns, in the time of the whole recording."""
    turns: bool = False
    """Whether the timeline is who speaks when, as the method found it."""
    warnings: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    """Warnings that the stems are probably poor, each with what would help."""
    decisions: tuple[Decision[Any], ...] = ()
    missing: Mapping[str, str] = field(default_factory=dict)
    """The doubts that only say that a sound was not found, by the question whether there is any."""

    def amended(self, later: Iterable[Decision[Any]]) -> Self:
        """A digest's findings, where a `later` block has heard what was `missing` from it."""
        heard = {
            one.question: one for one in later if one.question in self.missing and one.best == "yes"
        }
        return replace(
            self,
            doubts=tuple(one for one in self.doubts if one not in map(self.missing.get, heard)),
            decisions=tuple(heard.get(one.question, one) for one in self.decisions),
        )


class Place(NamedTuple):
    """Where a run's audio comes from, for a method that must look beyond its block."""

    whole: Signal
    """The recording, with all its channels and at its own level."""
    spans: list[slice]
    """The samples of it that the run has, end to end."""
    level: float
    """What they were divided by."""


class Stems(NamedTuple):
    audio: Real
    """(source, channel, sample)."""
    found: Findings
    names: Sequence[str] = ()
    """Without them, those of the preset, or else numbers."""
    add_up: bool = True
    """False if the user asked for a synthesis whose stems do not add up to the mixture."""


def numbered(count: int) -> list[str]:
    """Names for stems that have none."""
    return [f"source_{j + 1}" for j in range(count)]


@dataclass
class Log:
    """Follows the fits of a run, for the progress bar and the report."""

    progress: Progress | None = None
    fits: list[dict[str, Any]] = field(default_factory=list)
    _planned: int = 0

    def plan(self, fits: int) -> None:
        """Announce `fits` more. A method does so before it starts."""
        self._planned += fits

    def record(self, name: str, iterations: int) -> OnStep:
        """Begin one of the planned fits, and return the callback for its solver."""
        costs, done = list[float](), len(self.fits)
        if repeats := sum(fit["name"].startswith(name) for fit in self.fits):
            name += f", round {repeats + 1}"
        self.fits.append({"name": name, "cost": costs})

        def on_step(cost: float) -> None:
            costs.append(cost)
            if self.progress:
                self.progress((done + len(costs) / iterations) / self._planned, name)

        return on_step


@dataclass(frozen=True)
class Run:
    """One separation of `audio` (channel, sample), which has unit power."""

    audio: Real
    rate: float
    channels: Channels
    rng: np.random.Generator
    log: Log
    guides: tuple[Guide, ...]
    known: Findings
    place: Place
    digest: bool = False
    """Whether the audio is only a digest. Its stems matter only if the preset `needs_digest`."""

    def guide(self, kind: type[Given]) -> Given:
        for guide in self.guides:
            if isinstance(guide, kind):
                return guide
        raise PresetError(f"it needs --{kind.kind}{kind.advice}.")

    def survey(self, kind: type[Kind]) -> Kind | None:
        return self.known.survey if isinstance(self.known.survey, kind) else None

    def knowing(self, **found: Any) -> Self:
        return replace(self, known=replace(self.known, **found))

    def deciding(self, *decisions: Decision[Any]) -> Self:
        """The run, with `decisions` for the report. Each replaces any earlier on its question."""
        latest = {one.question: one for one in (*self.known.decisions, *decisions)}
        return self.knowing(decisions=tuple(latest.values()))

    def doubting(self, *sentences: str) -> Self:
        return self.knowing(doubts=tuple(dict.fromkeys([*self.known.doubts, *sentences])))

    def after(self, stems: Stems) -> Self:
        """The run, knowing what was found on the way to `stems`."""
        return replace(self, known=stems.found)
