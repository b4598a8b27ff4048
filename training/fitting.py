"""Fit the small networks of `audiosep.algorithms.mlp`, and write them as readable modules."""

import zlib
from pathlib import Path

import numpy as np
import torch

from audiosep.algorithms.mlp import Network
from training.probes import probe
from training.trainer import train


def drawn(example, stock, count: int) -> list:
    """So many of `example(stock, rng)`. Each has its own generator, whatever the `count`."""
    seed = zlib.crc32(example.__name__.encode())
    return [example(stock, np.random.default_rng([seed, k])) for k in range(count)]


def joined(rows) -> dict[str, np.ndarray]:
    """Each feature's values from all the `rows` of features, end to end."""
    return {name: np.hstack([np.ravel(row[name]) for row in rows]) for name in rows[0]}


def fit(features, loss, *, networks=1, hidden=0, steps=1000, batch=2048, decay=1e-3):
    """So many `networks` that together lessen `loss(logits, rows)`, and `decay` times half their
    squared weights.

    `features` has a value for each example under each name, and is standardised for the fit. The
    logits are (network, example), for those `rows` of the examples.
    """
    x = np.stack([*features.values()], axis=1, dtype=np.float32)
    mean, scale = x.mean(0, dtype=float), x.std(0, dtype=float) + 1e-6
    x = np.c_[(x - np.float32(mean)) / np.float32(scale), np.ones(len(x), np.float32)]
    x, rng = torch.from_numpy(x), np.random.default_rng(0)
    first = rng.normal(0, x.shape[1] ** -0.5, (networks, hidden + 1, x.shape[1]))
    first[:, 0] = 0
    second = rng.normal(0, 0.1, (networks, 1, hidden))
    layers = torch.nn.ParameterList([torch.tensor(one).float() for one in (first, second)])
    first, second = layers

    def cost(rng):
        rows = torch.from_numpy(rng.integers(len(x), size=batch)) if len(x) > batch else slice(None)
        units = (first.flatten(0, 1) @ x[rows].T).unflatten(0, first.shape[:2])
        logits = units[:, 0] + (second @ units[:, 1:].relu())[:, 0]
        return loss(logits, rows) + decay / 2 * (first.square().sum() + second.square().sum())

    train(layers, cost, lambda: f"{len(x)} examples", steps=steps, rate=0.02)
    found = []
    for table, output in zip(first.detach().numpy(), second.detach().numpy(), strict=True):
        raw = table[:, :-1] / scale
        rows = map(_rounded, [*raw.T, table[:, -1] - raw @ mean])
        weights = dict(zip([*features, "bias"], rows, strict=True))
        found.append(Network(weights, _rounded(output[0])))
    return found


def classifier(rows, **options) -> Network:
    """The logits of a yes, from `rows` of features, the true answers and perhaps their weights."""
    features, truths, *weights = zip(*rows, strict=True)
    truth = torch.tensor(np.hstack([np.ravel(one) for one in truths])).float()
    weight = torch.tensor(np.hstack(weights[0])).float() if weights else torch.ones(len(truth))
    weight /= weight.mean()

    def loss(logits, rows):
        entropy = torch.nn.functional.binary_cross_entropy_with_logits
        return entropy(logits[0], truth[rows], weight[rows])

    return fit(joined(features), loss, **options)[0]


def judge(question: str, network: Network, rows) -> None:
    """Print how it answers the `rows` of features and true answers."""
    yes = network(joined([row[0] for row in rows])) > 0
    truth = np.hstack([np.ravel(row[1]) for row in rows])
    print(
        f"{question}: missed in {np.sum(truth & ~yes)} of {truth.sum()},",
        f"invented in {np.sum(~truth & yes)} of {np.sum(~truth)}",
        flush=True,
    )


def _rounded(values) -> tuple[float, ...]:
    return tuple(float(f"{value:.4g}") for value in values)


def write(module, about: str, **networks: Network) -> None:
    """Rewrite that `module` of weights, with a probe of the features that they were fitted on."""
    lines = [f'"""{about}"""', "", "from audiosep.algorithms.mlp import Network", "", "# fmt: off"]
    for name, network in networks.items():
        rows = [f'    "{feature}": {row},' for feature, row in network.weights.items()]
        lines += [f"{name} = Network({{", *rows, f"}}, {network.output})"]
    probes = [f'    "{name}": {_rounded(probe(name, one))},' for name, one in networks.items()]
    lines += [
        "PROBES = {",
        *probes,
        "}",
        '"""The features of a fixed signal, as they were then."""',
    ]
    aside = (path := Path(module.__file__)).with_suffix(".part")
    aside.write_text("\n".join(lines) + "\n")
    aside.replace(path)
