"""The tiny networks after a mask network: the correction of its guess, and its gates."""

import numpy as np
import torch
from torch import nn

from audiosep import weights
from audiosep.algorithms.mlp import sigmoid
from audiosep.tasks.voice.verdict import signs, tally
from training.hearing import disturbance
from training.masks import RECIPES, errors, targets
from training.stock import RATE, Stock
from training.trainer import train
from training.voice_guess import guessed, probe

ALONE_DB, ABSENT_DB = 35, -25
"""A voice this far over the rest loses more to a filter than it gains; one this far under it cannot
be found."""

MIXTURES, CELLS, FRAMES, HIDDEN = 400, 4000, 128, 16
SECONDS = {"speech": 8, "singing": 16}
"""Of a mixture."""


def example(kind, stock, rng):
    """Of some cells, the loud ones more often: the features' names, the features (cell, feature),
    the `targets` and how many cells each stands for. Then, of all cells of an excerpt (row, time):
    the features, the mixture's power and the voice's."""
    stems = RECIPES[kind].mixture(stock, rng, SECONDS[kind] * RATE)
    if rng.random() < 0.12:  # One source nearly alone.
        stems[rng.integers(2)] *= 10 ** rng.uniform(-3, -0.5)
    stems /= stems.sum(0).std() + 1e-9
    stems[1] += 1e-4 * rng.standard_normal(stems[1].shape)
    voice, guess = guessed(kind, stems.sum(0), rng)
    chance = (guess.power.astype(float) ** 0.5).ravel()
    drawn = rng.choice(len(chance), CELLS, p=(chance := chance / chance.sum()))
    cells = np.unravel_index(drawn, guess.power.shape)
    features = np.stack(
        [np.broadcast_to(one, guess.power.shape) for one in guess.features.values()], -1
    )
    planes = features, *targets(voice.stft.forward(stems), voice.network.rows)
    first = rng.integers(features.shape[1] - FRAMES)
    excerpt = [
        one[:, first : first + FRAMES * bool(RECIPES[kind].disturbing)].copy() for one in planes[:3]
    ]
    stands_for = 1 / (len(chance) * chance[drawn, None])
    return [*guess.features], *(one[cells] for one in planes), stands_for, *excerpt


class Small(nn.Module):
    """`audiosep.algorithms.mlp.Network`, on features that it standardises by these `examples`."""

    def __init__(self, examples, hidden):
        super().__init__()
        flat = examples.reshape(-1, examples.shape[-1])
        self.mean, self.scale = flat.mean(0), flat.std(0) + 1e-6
        self.head = nn.Linear(len(self.mean), 1 + hidden)
        self.head.weight.data[0] = self.head.bias.data[0] = 0
        self.output = nn.Parameter(torch.zeros(hidden, 1))

    def forward(self, features):
        units = self.head((features - self.mean) / self.scale)
        return units[..., :1] + units[..., 1:].relu() @ self.output

    def arrays(self, name, features):
        raw = self.head.weight.detach() / self.scale
        rows = *raw.T, self.head.bias.detach() - raw @ self.mean
        named = zip([*features, "bias"], rows, strict=True)
        return {f"{name}/{key}": row for key, row in named} | {name: self.output.detach()[:, 0]}


def _examples(kind, stock, count):
    rows = [example(kind, stock, np.random.default_rng([1, k])) for k in range(count)]
    names, *columns = zip(*rows, strict=True)
    return names[0], *(torch.tensor(np.stack(one), dtype=torch.float32) for one in columns)


def _verdicts(logits, power, own, shared, stands_for):
    """The `signs` of each mixture, and the true answer to each question about it."""
    gain, heard = sigmoid(logits.numpy()), (power * stands_for).numpy()
    found = signs(tally(heard[..., 0].T, gain[..., 0].T))
    voice, rest = ((one * stands_for).sum((1, 2)) for one in (own, power + own - 2 * shared))
    ratio = 10 * torch.log10((voice + 1e-9) / (rest.abs() + 1e-9))
    truths = {"alone": ratio > ALONE_DB, "absent": ratio < ABSENT_DB}
    return [*found], torch.tensor(np.stack([*found.values()], 1)).float(), truths


def refit(kind, root, mixtures=MIXTURES):
    """Rewrite the tiny networks that follow the mask network of this `kind`."""
    names, heard, *wanted, dense, power, own = _examples(kind, Stock(root), mixtures)
    _, kept, *kept_wanted = _examples(kind, Stock(root, "validation"), mixtures // 5)[:-3]
    recipe = RECIPES[kind]
    torch.manual_seed(0)
    correction = Small(heard, HIDDEN)

    def corrected(features):
        return features[..., :1] + correction(features)

    def loss(rng):
        some = rng.choice(len(heard), 16)
        waveform, loudness = errors(corrected(heard[some]), *(one[some] for one in wanted))
        cost = (waveform + recipe.quiet_bins * loudness).mean()
        if (
            recipe.disturbing
        ):  # Without it, the correction would undo what the network learnt by it.
            planes = (
                one[..., 0] for one in (corrected(dense[some[:8]]), power[some[:8]], own[some[:8]])
            )
            cost += (
                recipe.disturbing
                * disturbance(*planes, recipe.rows, 1000 / recipe.window_ms).mean()
            )
        return cost

    def validate():
        before, after = (
            -errors(one, *kept_wanted)[0].mean() for one in (kept[..., :1], corrected(kept))
        )
        return f"validation gains {after:.2f} dB, and {before:.2f} uncorrected"

    train(correction, loss, validate, steps=1200, rate=1e-2)
    arrays = correction.arrays("correction", names)
    with torch.no_grad():
        names, found, truths = _verdicts(corrected(heard), *wanted)
        _, judged, answers = _verdicts(corrected(kept), *kept_wanted)
    for question, truth in truths.items():
        arrays |= _logistic(found, truth, judged, answers[question]).arrays(question, names)
    np.savez(weights.FOLDER / f"{kind}-fit.npz", format=weights.FORMAT, probe=probe(kind), **arrays)


def _logistic(features, truth, judged, answers):
    model = Small(features, 0)

    def loss(_):
        return nn.functional.binary_cross_entropy_with_logits(model(features)[:, 0], truth.float())

    def validate():
        said = model(judged)[:, 0] > 0
        return (
            f"{(said & answers).sum()} of {answers.sum()} found, {(said & ~answers).sum()} falsely"
        )

    train(model, loss, validate, steps=800, rate=0.1)
    return model
