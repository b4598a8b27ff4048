"""The one trainer: a loop that saves checkpoints and resumes, and the optimiser that it steps."""

import time
from pathlib import Path

import numpy as np
import torch

_REPORTS = 40
"""Checkpoints in a run."""


class Muon(torch.optim.Optimizer):
    """Momentum, made orthogonal for each matrix. Small networks learn far sooner than with Adam.

    Jordan and others, "Muon: an optimizer for hidden layers in neural networks".
    """

    def __init__(self, matrices):
        super().__init__(matrices, {"lr": 0.0})

    @torch.no_grad()
    def step(self):
        (group,) = self.param_groups
        for matrix in group["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
            x = matrix.grad.lerp(momentum.lerp_(matrix.grad, 0.05), 0.95).flatten(1)
            x = (x.T if (tall := x.shape[0] > x.shape[1]) else x) / (x.norm() + 1e-12)
            for _ in range(5):  # Newton and Schulz's iteration.
                gram = x @ x.T
                x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
            step = 0.2 * max(x.shape) ** 0.5 * (x.T if tall else x).reshape(matrix.shape)
            matrix.mul_(1 - 0.03 * group["lr"]).sub_(step, alpha=group["lr"])


def train(
    network, loss, validate, *, steps: int, rate: float, checkpoint: Path | None = None
) -> float:
    """Lessen `loss(rng)`, which draws its own batch, and return the seconds that all steps took.

    Each step's generator depends on its number alone, so a resumed run draws nothing again. The
    learning rate rises to `rate`, stays, and falls to nothing over the last 60%. A fit of
    seconds needs no `checkpoint`, and is validated only at its end.
    """
    hidden = [
        p for name, p in network.named_parameters() if "weight" in name and "head" not in name
    ]
    others = [p for p in network.parameters() if not any(p is one for one in hidden)]
    optimisers = [torch.optim.Adam(others, betas=(0.9, 0.98)), *([Muon(hidden)] if hidden else [])]
    parts, done, seconds = [network, *optimisers], 0, 0.0
    if checkpoint and checkpoint.exists():
        done, seconds, *states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    losses, started = [], time.process_time() - seconds
    for step in range(done + 1, steps + 1):
        network.zero_grad()
        (cost := loss(np.random.default_rng(step))).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 5, error_if_nonfinite=True)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min(step / 60, 1, (1 - step / steps) / 0.6)
            optimiser.step()
        losses.append(cost.item())
        if step == steps or (checkpoint and step % max(steps // _REPORTS, 1) == 0):
            seconds = time.process_time() - started
            if checkpoint:
                aside = checkpoint.with_suffix(".part")
                torch.save([step, seconds, *(part.state_dict() for part in parts)], aside)
                aside.replace(checkpoint)
            with torch.no_grad():
                scores = validate()
            print(
                f"{step}/{steps}, {seconds:.0f} s: loss {np.mean(losses):.2f}; {scores}", flush=True
            )
            losses.clear()
    return seconds
