"""The loop that every solver runs."""

from collections.abc import Callable
from itertools import pairwise

OnStep = Callable[[float], None]
"""Called with the cost after each iteration."""


def iterate(
    advance: Callable[[], float], iterations: int, tolerance: float, on_step: OnStep | None
) -> list[float]:
    """Call `advance` up to `iterations` times, and return the costs that it gave.

    Stops early once an iteration changes the cost by less than `tolerance` times all the
    progress so far, which depends on neither the cost's scale nor its offset. The one before must
    have come near to that, or this is the turning point of a cost that annealing moves both ways.
    """
    costs: list[float] = []
    for _ in range(iterations):
        costs.append(advance())
        if on_step:
            on_step(costs[-1])
        enough = tolerance * (costs[0] - costs[-1])
        changes = [abs(before - after) for before, after in pairwise(costs[-3:])]
        if len(changes) == 2 and changes[1] < enough and changes[0] < 10 * enough:
            break
    return costs
