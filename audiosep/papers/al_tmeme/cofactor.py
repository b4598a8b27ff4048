"""Al Tmeme's chapter 5: an NMF2D of the exemplar starts or guides the target's."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from audiosep.algorithms import gem, nmf
from audiosep.algorithms.dtw import synchronise
from audiosep.dsp.bands import Bands
from audiosep.dsp.covariance import local_covariance, mean_power
from audiosep.dsp.stft import HANN, Stft
from audiosep.guides.exemplar import Exemplar
from audiosep.models.first_factors import random_nmf2d
from audiosep.models.nmf2d import Companion, Nmf2d, Order
from audiosep.models.sparsity import Sparsity
from audiosep.models.spatial import FullRank, LowRank, SpatialModel
from audiosep.models.spectral import Gradient, SpectralModel
from audiosep.preset.schema.exemplar import Cofactor, ExemplarOrder
from audiosep.record import placed, record
from audiosep.run import Run, Stems
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real

_NOISE_DB = -30
"""The pseudo-stereo channel is a filtered copy of the first, so needs a noise floor."""

_LATER_SHARE = 0.9
"""After the first stage, so much of the power that is left is taken to be the target."""


@dataclass
class _Held(SpectralModel):
    """A model that a fit leaves as it is, but for the gains that its place hands over."""

    model: SpectralModel

    @property
    def factors(self) -> int:
        return 0

    def power(self) -> Real:
        return self.model.power()

    def update(self, factor: int, gradient: Gradient) -> None:
        """It has no factors."""

    def rescale(self, gains: Real) -> None:
        self.model.rescale(gains)


def separate(run: Run, preset: Cofactor) -> Stems:
    """`target` and `background`. Each window is a stage that takes background away (5.5)."""
    run.log.plan(len(preset.transform.windows_ms))
    target = run.audio
    for window in preset.transform.windows_ms:
        target, run = _stage(run, preset, target, window)
    return Stems(np.stack([target, run.audio - target]), run.known)


def _stage(run: Run, preset: Cofactor, audio: Real, window_ms: float) -> tuple[Real, Run]:
    """The target, and the run knowing its model."""
    stft, settings = (
        Stft.lasting(window_ms, run.rate, HANN[preset.transform.overlap]),
        preset.spectral,
    )
    later = audio is not run.audio
    channels, gain = len(audio), preset.transform.pseudo_stereo
    if channels == 1 and gain:  # 5.2, with the delay of one sample that 5.40 allows.
        audio = np.concatenate(
            [audio, (audio + gain * np.pad(audio, [(0, 0), (1, 0)])[:, :-1]) / (1 + gain)]
        )
    spectra = stft.forward(audio)
    observed = local_covariance(spectra)
    power = mean_power(observed) + np.float32(1e-9)
    share = _LATER_SHARE if later else 0.5
    example = run.guide(Exemplar).power(stft) * power.mean() * share
    example = np.ascontiguousarray(example[:, :: 4 * stft.hop // stft.size])  # At our overlap.

    order = _order(example, settings, run.rng)
    learnt = _learn(example, order, run.rng, 15 * [1] + 15 * [0])
    bands = Bands.erb(stft.frequencies, 0.7)
    path = synchronise(bands.pool(example), bands.pool(power))
    target = Nmf2d(learnt.bases, learnt.activations[..., path].copy())  # 5.35, 5.36
    if preset.fit.eta:
        warp = sparse.csr_array((np.ones(len(path), np.float32), (np.arange(len(path)), path)))
        warp.resize(len(path), example.shape[1])
        seen = np.bincount(path, minlength=example.shape[1])
        weight = preset.fit.eta * len(path) / example.shape[1] * (seen > 0)  # 5.39
        target.companion = Companion(
            example, warp / np.maximum(seen, 1).astype(np.float32), weight.astype(np.float32)
        )
    rest = Order(settings.background_components, order.tau_max, order.phi_max)
    background = random_nmf2d(power * (1 - share), rest, run.rng)
    background.bases *= (power.mean(1, keepdims=True) / power.mean()).astype(np.float32)

    def place() -> SpatialModel:
        if len(audio) > channels:
            return LowRank(np.ones((len(power), 2, 1), complex))
        return FullRank(np.tile(np.eye(channels), (len(power), 1, 1)), adaptive=channels > 1)

    model = [gem.Source(target, place()), gem.Source(background, place())]
    target.sparsity, background.sparsity = (Sparsity("adaptive", settings.weight) for _ in model)
    # Beside a background that is still random, the target would take all that is loud.
    held, noise = [model[0]._replace(spectral=_Held(target)), model[1]], (_NOISE_DB, _NOISE_DB)
    if not later:
        gem.fit(observed, held, iterations=preset.fit.background_first, noise_db=noise)
    on_step = run.log.record(f"GEM, {window_ms:g} ms", preset.fit.iterations)
    gem.fit(observed, model, iterations=preset.fit.iterations, noise_db=noise, on_step=on_step)

    about = f"The fit at {window_ms:g} ms."
    about += " It is the last stage, on what the others left." * later
    kept = record(run, stft, stft.frequencies, placed(preset.stems, model), about)
    image = gem.images(spectra, model, _NOISE_DB)[0, :channels]
    run = run.knowing(order=run.known.order or order, models=kept)
    return stft.inverse(image, audio.shape[1]), run


def _learn(power: Real, order: Order, rng: np.random.Generator, betas: list[int]) -> Nmf2d:
    model = random_nmf2d(power, order, rng)
    nmf.warm_up(power, model, betas)
    return model


def _order(power: Real, settings: ExemplarOrder, rng: np.random.Generator) -> Order:
    """5.3.5: the shifts, for one component, and then the components, that fit the exemplar best."""

    def tried(name: str, values: list[int]) -> list[int]:
        given = getattr(settings, name)
        return values if given == "auto" else [given]

    def best(orders: list[Order]) -> Order:
        def error(job: tuple[Order, np.random.Generator]) -> float:
            return float(np.sum((power - _learn(power, *job, 15 * [1]).power()) ** 2))

        if len(orders) == 1:
            return orders[0]
        errors = threads.each(error, zip(orders, rng.spawn(len(orders)), strict=True))
        return orders[np.argmin(errors)]

    grid = product(tried("tau_max", [0, 1, 2]), tried("phi_max", [0, 1, 2]))
    shifts = best([Order(1, *one) for one in grid])
    return best([shifts._replace(components=k) for k in tried("components", [4, 8, 16, 24])])
