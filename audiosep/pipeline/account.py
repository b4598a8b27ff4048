"""How a mixture's stems were made."""

from dataclasses import dataclass, field
from typing import Any

from audiosep.guides import Stretch
from audiosep.models.fitted import FittedModel


@dataclass(frozen=True, kw_only=True)
class Account:
    route: str
    """The preset that ran: the one asked for, or the one that `auto` chose."""
    reason: str
    """Why that preset."""
    preset: dict[str, Any]
    """Every setting. Passed back as `preset`, with the same seed, it repeats the run."""
    positions: dict[str, dict[str, Any]]
    """For stems found by a spatial cue, their `gains` and any `delays_ms` in each of `channels`.
    One that moves also has a `path`: the same at each of a list of `seconds`."""
    channels: list[int]
    """Indices of the channels that were separated; the others are silent or repeat them."""
    fits: list[dict[str, Any]]
    """The `name` of each fit, and its `cost` at every iteration."""
    warnings: list[str]
    doubts: list[str] = field(default_factory=list)
    """Those of the `warnings` which say that the stems are probably poor."""
    decisions: list[dict[str, Any]] = field(default_factory=list)
    """Each guess: its `question`, its `answer` and `runner_up` with their chances, its `basis`."""
    order: dict[str, int] | None = None
    """Each source's `components`, `tau_max` and `phi_max`, if the preset had them estimated."""
    model: FittedModel | None = None
    """What was fitted, for the methods that have factors to show."""
    timeline: list[Stretch] = field(default_factory=list)
    """Labels, notes or turns: tuples of a stem's `name`, `start` and `end` in seconds, `pitch`."""
    turns: bool = False
    """Whether `timeline` is who speaks when, as found in the recording."""
