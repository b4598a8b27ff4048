"""A guess about a recording, as a value: its alternatives, and how likely each is."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

Answer = TypeVar("Answer", bound=Hashable)

_CLOSE = 0.1
"""A runner-up with this chance is worth a second look."""


@dataclass(frozen=True)
class Decision(Generic[Answer]):
    """A caller may take the `best`, try the `runner_up` too, blend by `chances`, or warn."""

    question: str
    chances: Mapping[Answer, float]
    """They add up to one, and the likeliest comes first."""
    basis: str
    """What the evidence is, in a few words for the report."""

    @classmethod
    def weighing(cls, question: str, evidence: Mapping[Answer, float], basis: str) -> Self:
        """From each answer's `evidence`: the natural logarithm of its chance, plus any constant."""
        ranked = sorted(evidence.items(), key=lambda pair: -pair[1])
        odds = {answer: math.exp(value - ranked[0][1]) for answer, value in ranked}
        return cls(question, {one: odds[one] / sum(odds.values()) for one in odds}, basis)

    @property
    def best(self) -> Answer:
        return next(iter(self.chances))

    @property
    def runner_up(self) -> Answer | None:
        return [*self.chances, None][1]

    @property
    def close(self) -> bool:
        return 1 - self.chances[self.best] > _CLOSE

    def described(self) -> dict[str, Any]:
        """As the report has it."""
        first, second, *_ = (*(round(one, 3) for one in self.chances.values()), 0.0)
        return {
            "question": self.question,
            "answer": self.best,
            "chance": first,
            "runner_up": self.runner_up,
            "runner_up_chance": second,
            "basis": self.basis,
        }
