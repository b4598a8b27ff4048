"""The mask networks: what each hears, what it is taught on, and its loss."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import torch

from audiosep import weights
from audiosep.algorithms.mask_features import Rows, features
from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import energy
from training.hearing import disturbance
from training.network import MaskNetwork
from training.simulate.probe import probe_sound
from training.simulate.songs import accompaniment, song
from training.simulate.speech import noisy_speech
from training.stock import RATE, Stock
from training.trainer import train


class Recipe(NamedTuple):
    mixture: Callable
    """Draws stems (stem, channel, sample). Each but the last gets a mask."""
    window_ms: float
    rows: Rows
    stereo: bool
    quiet_bins: float
    """The weight of the error in loudness, beside that in the waveform, which hardly hears them."""
    steps: int
    start: str = ""
    """The network whose weights it starts from."""
    disturbing: float = 0
    """The weight of `hearing.disturbance`."""
    batch: int = 6
    frames: int = 256


_SPOKEN, _SUNG = Rows(((128, 1), (64, 2), (64, 4))), Rows(((160, 1), (48, 3), (48, 7)))
RECIPES = {
    "base": Recipe(partial(noisy_speech, machines=0), 64, _SPOKEN, False, 0.8, 7000),
    "plain": Recipe(noisy_speech, 64, _SPOKEN, False, 1.1, 6000, "base"),
    "speech": Recipe(noisy_speech, 64, _SPOKEN, False, 0.7, 6000, "plain", disturbing=6),
    "singing": Recipe(song, 80, _SUNG, True, 0.15, 11500, "base"),
    "rhythm": Recipe(accompaniment, 80, _SUNG, True, 0.15, 1500, "base"),
}


def example(recipe: Recipe, stock: Stock, rng):
    """The features of one mixture, and its `targets`."""
    stft, rows = Stft.lasting(recipe.window_ms, RATE), recipe.rows
    stems = recipe.mixture(stock, rng, recipe.frames * stft.hop)
    stems /= np.sqrt(np.mean(stems.sum(0) ** 2) * stems.shape[1]) + 1e-6
    spectra = stft.forward(stems, rows.bins)[..., 1 : recipe.frames + 1]
    return features(spectra.sum(0), rows, stereo=recipe.stereo), *targets(spectra, rows)


def targets(spectra, rows: Rows):
    """What the loss needs (row, time, mask) of the stems' `spectra`: the mixture's power, each
    masked stem's power, and the real part of that stem's product with the mixture."""
    mixture = spectra.sum(0)
    own = [rows.pooled(energy(stem).sum(0)) for stem in spectra[:-1]]
    shared = [rows.pooled((stem * mixture.conj()).real.sum(0)) for stem in spectra[:-1]]
    return rows.pooled(energy(mixture).sum(0))[..., None], np.stack(own, -1), np.stack(shared, -1)


def _stacked(examples):
    return [torch.from_numpy(np.stack(column)) for column in zip(*examples, strict=True)]


def _judged(recipe: Recipe, network, heard, power, own, shared):
    """The two `errors`, and the `disturbance` if the recipe weighs it."""
    with torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported()):
        logits = network(heard)
    waveform, loudness = errors(logits, power, own, shared)
    if not recipe.disturbing:
        return waveform, loudness, torch.zeros_like(waveform)
    planes = (one[..., 0] for one in (logits, power, own))
    return waveform, loudness, disturbance(*planes, recipe.rows, 1000 / recipe.window_ms)[:, None]


def errors(logits, power, own, shared, weight=None):
    """In dB for each example and mask: of the waveform, and of magnitudes to the power 0.3.

    Both are under those of the mixture at its best gain, so their negatives are gains. A sample
    of the cells needs a `weight` for each.
    """
    log_mask = torch.nn.functional.logsigmoid(logits.float())

    def total(plane):
        return (plane if weight is None else plane * weight).flatten(1, -2).mean(1)

    def under(error, before, floor):
        return 10 * torch.log10((error + floor) / (before + floor))

    mask, whole = log_mask.exp(), total(power) + 1e-9
    error = total(mask * (mask * power - 2 * shared) + own).clamp(min=0)
    before = (total(own) - total(shared) ** 2 / whole).clamp(min=0)
    absent = total(own) < 1e-2 * whole  # Then it is enough to be nearly silent.
    waveform = under(error, before, whole * torch.where(absent, 1e-2, 2e-4))
    loud, wanted = (torch.exp(0.15 * torch.log(one + 1e-9)) for one in (power, own))
    error, before = (
        total(((0.3 * log_mask).exp() * loud - wanted) ** 2),
        total((loud - wanted) ** 2),
    )
    return waveform, under(error, before, total(loud**2) * torch.where(absent, 5e-2, 5e-3))


def trained(name: str, root, checkpoint, steps=None):
    """The network, and the seconds of its training."""
    recipe, stock, rng = RECIPES[name], Stock(root), np.random.default_rng(0)
    kept, half = Stock(root, "validation"), recipe.batch // 2
    judged = [_stacked([example(recipe, kept, rng) for _ in range(4)]) for _ in range(18)]
    heard, _, own, _ = judged[0]
    torch.manual_seed(0)
    network = MaskNetwork(heard.shape[1], heard.shape[3], own.shape[3])
    if recipe.start:
        earlier, _ = trained(recipe.start, root, checkpoint.with_stem(recipe.start))
        network.start_from(earlier.state_dict())
    waiting = []

    def loss(rng):
        """Making an example costs nearly as much as learning from it, so each is used twice."""
        new = [example(recipe, stock, rng) for _ in range(half if waiting else 100 * half)]
        waiting.extend(new)
        again = [waiting.pop(rng.integers(len(waiting) - half)) for _ in range(half)]
        waveform, loudness, heard = _judged(recipe, network, *_stacked(new[-half:] + again))
        return (waveform + recipe.quiet_bins * loudness + recipe.disturbing * heard).mean()

    def validate():
        each = zip(*(_judged(recipe, network, *one) for one in judged), strict=True)
        waveform, loudness, heard = (torch.cat(one).mean() for one in each)
        gains = f"validation gains {-waveform:.2f} dB, in loudness {-loudness:.2f} dB"
        return gains + f"; disturbance {heard:.3f}" * bool(recipe.disturbing)

    steps = steps or recipe.steps
    return network, train(network, loss, validate, steps=steps, rate=4e-3, checkpoint=checkpoint)


def export(name: str, network, folder=weights.FOLDER) -> None:
    """Write the `network` at half precision, with how it hears, and its answer to the probe."""
    recipe = RECIPES[name]
    state = {key: value.half() for key, value in network.state_dict().items()}
    network.load_state_dict(state)
    spectra = Stft.lasting(recipe.window_ms, RATE).forward(probe_sound())
    heard = features(spectra, recipe.rows, stereo=recipe.stereo)
    with torch.no_grad():
        probe = network(torch.from_numpy(heard)[None])[0, ::8, ::4]
    about = {"window_ms": recipe.window_ms, "rows": recipe.rows.runs, "stereo": recipe.stereo}
    np.savez(folder / f"{name}.npz", format=weights.FORMAT, probe=probe, **about, **state)
