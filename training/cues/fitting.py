"""Fit a `Network` to examples, and write it as a module that people can read."""

import numpy as np

from audiosep.algorithms.mlp import Network


def logistic(odds, target, weight):
    """The slope of the weighted cross-entropy."""
    return weight * (0.5 + 0.5 * np.tanh(odds / 2) - target)


def squared(odds, target, weight):
    """The slope of the weighted squared error of the share whose log odds are `odds`."""
    share = 0.5 + 0.5 * np.tanh(odds / 2)
    return weight * (share - target) * share * (1 - share)


def fit(cues, slope, *columns, hidden=0, steps=4000, batch=4096, decay=1e-4, rate=0.02, seed=0):
    """By Adam on random batches, with the cues standardised.

    `cues` has a value for each example under each name, and so has each of `columns`.
    `slope(odds, *columns)` is the derivative of an example's loss by its log odds.
    """
    rng = np.random.default_rng(seed)
    x = np.stack([*cues.values()], axis=1, dtype=np.float32)
    mean, scale = x.mean(0, dtype=float), x.std(0, dtype=float) + 1e-9
    x = np.c_[(x - np.float32(mean)) / np.float32(scale), np.ones(len(x), np.float32)]
    first = np.float32(rng.standard_normal((x.shape[1], hidden + 1)) / np.sqrt(x.shape[1]))
    second = np.float32(np.r_[1, 0.1 * rng.standard_normal(hidden)])
    first[:, 0] = 0
    moments = [np.zeros((2, *one.shape), np.float32) for one in (first, second)]
    for step in range(1, steps + 1):
        rows = rng.integers(len(x), size=batch) if len(x) > batch else np.arange(len(x))
        units = (some := x[rows]) @ first
        active = units > 0
        active[:, 0] = True
        units *= active
        error = np.float32(slope(units @ second, *(one[rows] for one in columns)) / len(rows))
        gradients = some.T @ (error[:, None] * second * active), error @ units
        pace = rate * (1 + np.cos(np.pi * step / steps)) / 2
        for weights, gradient, (m, v) in zip((first, second), gradients, moments, strict=True):
            gradient += decay * weights
            m += 0.1 * (gradient - m)
            v += 0.01 * (gradient**2 - v)
            weights -= pace * m / (1 - 0.9**step) / (np.sqrt(v / (1 - 0.99**step)) + 1e-12)
        second[0] = 1
    raw = first[:-1] / scale[:, None]
    table = _rounded(np.vstack([raw, first[-1] - mean @ raw]))
    return Network(dict(zip([*cues, "bias"], table, strict=True)), _rounded([second[1:]])[0])


def _rounded(rows):
    return [tuple(float(f"{value:.4g}") for value in row) for row in rows]


def write(path, about, **networks):
    """A module with the docstring `about`, which should name the script and its data."""
    lines = [f'"""{about}"""', "", "from audiosep.models.network import Network", "", "# fmt: off"]
    for name, network in networks.items():
        rows = [f'    "{cue}": {row},' for cue, row in network.weights.items()]
        lines += [f"{name} = Network({{", *rows, f"}}, {network.output})"]
    path.write_text("\n".join(lines) + "\n")
