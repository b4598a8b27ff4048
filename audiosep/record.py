"""Gather what a fit leaves into a `FittedModel`."""

from collections.abc import Iterable, Sequence

import numpy as np

from audiosep.algorithms import gem
from audiosep.dsp.covariance import unpack
from audiosep.dsp.stft import Stft
from audiosep.models.fitted import FittedModel, FittedSource
from audiosep.models.nmf2d import Nmf2d
from audiosep.models.spectral import Free, Nmf, SpectralModel
from audiosep.run import Run
from audiosep.runtime.arrays import Real


def factors_of(model: SpectralModel) -> dict[str, Real]:
    """The factors of a free variance, an NMF or an NMF2D, by letter."""
    if isinstance(model, Free):
        return {"G": model.values}
    assert isinstance(model, Nmf | Nmf2d)
    extra = model.all_gains() if isinstance(model, Nmf2d) else {}
    return {"W": model.bases, "H": model.activations, **extra}


def placed(names: Sequence[str], sources: Iterable[gem.Source]) -> dict[str, FittedSource]:
    """Sources of the local Gaussian model, one for each stem."""
    return {
        name: FittedSource(
            stem=name, factors=factors_of(spectral), covariances=unpack(spatial.covariance)
        )
        for name, (spectral, spatial) in zip(names, sources, strict=True)
    }


def record(
    run: Run,
    stft: Stft,
    hertz: Real,
    sources: dict[str, FittedSource],
    about: str,
    *,
    exponent: float = 2,
    beta: float = 0,
) -> FittedModel:
    """The model of `sources` in the frames of `stft`. By default, of a Gaussian's variances."""
    spans, samples = run.place.spans, run.audio.shape[1]
    frames = len(stft.forward(np.zeros((0, samples), np.float32)).T)
    centres = (np.arange(frames) + 1) * stft.hop - stft.size // 2
    starts = np.cumsum([0, *(span.stop - span.start for span in spans[:-1])])
    within = np.maximum(np.searchsorted(starts, centres, "right") - 1, 0)
    centres += (np.array([span.start for span in spans]) - starts)[within]
    if samples < (whole := run.place.whole.shape[1]):
        about += (
            f" It covers {samples / run.rate:.1f} s of {whole / run.rate:.1f} s: digital silence is"
            " left out, and of a recording that is separated in blocks, this is the first fit, to"
            " excerpts from all of it."
        )
    return FittedModel(
        about=about,
        sources=sources,
        hertz=hertz,
        seconds=centres / run.rate,
        exponent=exponent,
        beta=beta,
        rate=run.rate,
    )


def one_of(fits: int, which: str) -> str:
    """A sentence on the fit, `which`, that is kept of so many."""
    if fits == 1:
        return f"The fit {which}."
    return f"The last fit, {which}; the stems are the mean of {fits}."
