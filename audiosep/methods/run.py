"""What a method works on, and what it reports while it works."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from audiosep.initialise.delays import Paths
from audiosep.initialise.directions import Directions, find_directions
from audiosep.initialise.factors import Order
from audiosep.methods.channels import Channels
from audiosep.models.bases import Bases
from audiosep.runtime.arrays import Real
from audiosep.solvers.loop import OnStep

Progress = Callable[[float, str], None]
"""Called with the fraction done and the name of the present step."""


def numbered(count: int) -> list[str]:
    """Names for stems that have none."""
    return [f"source_{j + 1}" for j in range(count)]


@dataclass
class Run:
    """One separation of `audio` (channel, sample), which has unit power."""

    audio: Real
    rate: float
    channels: Channels
    rng: np.random.Generator
    progress: Progress | None = None
    fits: list[dict[str, Any]] = field(default_factory=list)
    positions: list[dict[str, list[float]]] = field(default_factory=list)
    bases: Sequence[Bases] = ()
    exemplar: tuple[Real, float] | None = None
    """Audio (channel, sample) and its rate."""
    adds_up: bool = True
    """False if the user asked for a synthesis whose stems do not add up to the mixture."""
    order: Order | None = None
    """Each source's, if it had to be estimated."""
    planned: int = 0
    """How many fits there will be in all. A method adds its own before it starts."""

    paths: Paths | None = None
    """In a room, once they are found."""
    _directions: Directions | None = None

    @property
    def directions(self) -> Directions:
        self._directions = self._directions or find_directions(self.audio, self.rate)
        return self._directions

    def inherit(self, other: "Run") -> None:
        """Keep what `other`, on more telling audio of the same recording, has found."""
        self.paths, self._directions, self.order = other.paths, other._directions, other.order

    def record(self, name: str, iterations: int) -> OnStep:
        """Begin one of the planned fits, and return the callback for its solver."""
        costs: list[float] = []
        done = len(self.fits)
        if repeats := sum(fit["name"].startswith(name) for fit in self.fits):
            name += f", round {repeats + 1}"
        self.fits.append({"name": name, "cost": costs})

        def on_step(cost: float) -> None:
            costs.append(cost)
            if self.progress:
                self.progress((done + len(costs) / iterations) / self.planned, name)

        return on_step
