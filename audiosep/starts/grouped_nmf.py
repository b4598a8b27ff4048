"""Blind separation by timbre: factorise the spectrogram, group the components, and mask."""

import numpy as np

from audiosep.algorithms import nmf
from audiosep.algorithms.kmeans import kmeans, squared_distance
from audiosep.algorithms.loop import OnStep
from audiosep.algorithms.permutation import match
from audiosep.dsp.bands import Thinned
from audiosep.dsp.mfcc import mfcc
from audiosep.dsp.stft import Stft
from audiosep.models.first_factors import nndsvd, random_nmf
from audiosep.models.fitted import FittedSource
from audiosep.models.spectral import Nmf
from audiosep.preset import extensions
from audiosep.preset.schema.nmf import BlindNmf, NmfFit
from audiosep.record import record
from audiosep.run import Run, Stems, numbered
from audiosep.runtime.arrays import TINY, Index, Real, energy, masks_of

_DEFAULT_SOURCES = 2
"""Timbre alone cannot count sources."""

_COEFFICIENTS = 13
_ATTACK_WEIGHT = 1.6
"""Against one coefficient's."""

_WARM_UP, _POLISH_ITERATIONS = 40, 20


def separate(run: Run, preset: BlindNmf) -> Stems:
    """The mean of a separation at each window."""
    sources = preset.count
    windows, polish = preset.transform.windows_ms, preset.filter.polish_ms
    run.log.plan(len(windows) + bool(polish))
    first = _separate_once(run, preset, sources or _DEFAULT_SOURCES, windows[0])
    total = first.audio
    for window in windows[1:]:
        total += match(_separate_once(run, preset, len(total), window).audio, total)
    stems = total / len(windows)
    if polish:
        stems = (stems + _separate_once(run, preset, len(stems), polish, stems).audio) / 2
    return first._replace(audio=stems)


def _separate_once(
    run: Run, preset: BlindNmf, sources: int, window_ms: float, guides: Real | None = None
) -> Stems:
    """Components are grouped after the fit, unless each source's are learnt first from `guides`."""
    stft, exponent, fit = Stft.lasting(window_ms, run.rate), preset.transform.exponent, preset.fit
    spectra, each = stft.forward(run.audio), preset.spectral.components
    bands = Thinned.of(power := energy(spectra).mean(0))
    data = bands.pool(power) ** (exponent / 2)
    level = data.mean() + TINY
    start = nndsvd if preset.start.method == "nndsvd" else random_nmf

    def learn(guide: Real) -> Nmf:
        part = bands.pool(energy(stft.forward(guide)).mean(0)) ** (exponent / 2) / level
        model = start(part, each, run.rng)
        if fit.divergence == "beta":
            nmf.warm_up(part, model, _WARM_UP * [fit.beta])
        else:
            _fit(part, model, fit, _WARM_UP)
        return model

    if guides is None:
        model, iterations = start(data / level, sources * each, run.rng), fit.iterations
    else:
        model, iterations = Nmf.join([learn(guide) for guide in guides]), _POLISH_ITERATIONS
    on_step = run.log.record(
        f"NMF{'' if guides is None else ' polish'}, {window_ms:g} ms", iterations
    )
    _fit(data / level, model, fit, iterations, on_step)

    labels: Index = np.arange(sources).repeat(each)
    if guides is None:
        magnitudes = Nmf(
            bands.spread(model.bases.astype(float)) ** (1 / exponent), model.activations
        )
        labels = group_by_timbre(magnitudes, stft.frequencies, sources, run.rng)
    parts = np.stack([(model.bases * (labels == j)) @ model.activations for j in range(sources)])
    masks = bands.spread(masks_of(parts, preset.filter.power / exponent), axis=1)
    fitted = {
        name: FittedSource(
            stem=name, factors={"W": model.bases[:, own], "H": model.activations[own]}
        )
        for name, own in zip(numbered(sources), labels == np.arange(sources)[:, None], strict=True)
    }
    about = f"The fit at {window_ms:g} ms."
    if (fits := len(preset.transform.windows_ms) + bool(preset.filter.polish_ms)) > 1:
        about += f" It is the first of {fits} that are averaged in the stems."
    hertz = bands.pool(stft.frequencies)
    beta = fit.beta if fit.divergence == "beta" else np.nan
    kept = record(run, stft, hertz, fitted, about, exponent=exponent, beta=beta)
    stems = stft.inverse(masks[:, None] * spectra, run.audio.shape[1])
    return Stems(stems, run.knowing(models=kept).known)


def _fit(
    data: Real, model: Nmf, fit: NmfFit, iterations: int, on_step: OnStep | None = None
) -> None:
    """Under the beta-divergence, or under an extension's."""
    if fit.divergence == "beta":
        nmf.fit(
            data,
            [model],
            beta=fit.beta,
            iterations=iterations,
            tolerance=fit.tolerance,
            on_step=on_step,
        )
        return
    divergence = extensions.load("divergence", fit.divergence)

    def measure(x: Real, power: Real) -> list[Real]:
        divergence.checked(power, "steps that led to a model", data.shape)
        with divergence.blamed():
            cost, negative, positive = divergence.code(x, power)
        parts = {"a cost": cost, "a negative part": negative, "a positive part": positive}
        return [
            divergence.checked(one, what, data.shape, signed=what == "a cost")
            for what, one in parts.items()
        ]

    with np.errstate(all="ignore"):  # What overflows is an error, and needs no warning too.
        nmf.fit_under(measure, data, model, iterations, fit.tolerance, on_step)
        divergence.checked(model.power(), "steps that led to a model", data.shape)


def group_by_timbre(model: Nmf, frequencies: Real, sources: int, rng: np.random.Generator) -> Index:
    """The source of each component, from k-means on its MFCCs and on how sharply it attacks.

    The MFCCs of its magnitude spectrum are as in Spiertz and Gnann, "Source-filter based
    clustering for monaural blind source separation".
    Sources are numbered from the lowest spectral centroid up.
    """
    weights = model.bases.sum(0) * model.activations.sum(1) + TINY
    cepstra = mfcc(model.bases, frequencies, _COEFFICIENTS, lambda bands: bands.max(0) / 100 + TINY)
    features = np.c_[cepstra.T, _attack(model.activations)]
    features = (features - features.mean(0)) / (features.std(0) + 1e-9)
    features[:, -1] *= _ATTACK_WEIGHT
    labels = kmeans(features, weights, sources, rng, squared_distance)
    spectra = model.bases * model.activations.sum(1) @ np.eye(sources)[labels]
    centroids = frequencies @ spectra / (spectra.sum(0) + TINY)
    return np.argsort(np.argsort(centroids))[labels]


def _attack(h: Real) -> Real:
    """Near 1 for a struck note, which rises faster than it falls, and near 0 for a held one."""
    change = (h[:, 3:] - h[:, :-3]).astype(float) ** 3
    return change.sum(1) / (np.abs(change).sum(1) + TINY)
