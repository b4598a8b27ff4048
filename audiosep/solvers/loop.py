"""The loop that every solver runs."""

from collections.abc import Callable

OnStep = Callable[[float], None]
"""Called with the cost after each iteration."""


def iterate(
    advance: Callable[[], float], iterations: int, tolerance: float, on_step: OnStep | None
) -> list[float]:
    """Call `advance` up to `iterations` times, and return the costs that it gave.

    Stops early once an iteration changes the cost by less than `tolerance` times all the
    progress so far, which depends on neither the cost's scale nor its offset.
    """
    costs: list[float] = []
    for _ in range(iterations):
        costs.append(advance())
        if on_step:
            on_step(costs[-1])
        if len(costs) > 2 and abs(costs[-2] - costs[-1]) < tolerance * (costs[0] - costs[-1]):
            break
    return costs
