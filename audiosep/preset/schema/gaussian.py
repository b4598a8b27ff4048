"""Keys of the method `gaussian`."""

from collections.abc import Iterator
from typing import Annotated, Literal

from msgspec import Meta

from audiosep.preset import extensions
from audiosep.preset.schema.base import (
    Decibels,
    Iterations,
    Preset,
    Smoothing,
    Table,
    Tolerance,
    Windows,
    extensible,
    key,
)
from audiosep.preset.schema.nmf2d_model import CUES, Axis, Cue, FactorStart, Shifts

MODELS = "nmf", "free"


class GaussianTransform(Axis, frozen=True):
    windows_ms: Windows = (128.0,)
    smoothing: Smoothing = 0.0


class GaussianStart(Table, frozen=True):
    method: Annotated[
        Literal["none", Cue],
        key("The cue that gives the first stems, if any; auto chooses it from the input."),
    ] = "auto"
    factors: FactorStart = "random"


class GaussianSpectral(Shifts, frozen=True):
    model: Annotated[
        str, extensible("Variances from an NMF, with any shifts, or free in every bin.", MODELS)
    ] = "nmf"


class Spatial(Table, frozen=True):
    rank: Annotated[
        Annotated[int, Meta(ge=1)] | Literal["full"],
        key("Rank of each source's covariance, up to the number of channels."),
    ] = "full"
    mixing: Annotated[
        Literal["convolutive", "instantaneous"],
        key("A covariance for each frequency, or one real covariance for all."),
    ] = "convolutive"
    adaptive: Annotated[bool, key("Whether the fit updates the covariances.")] = True


class GemFit(Table, frozen=True):
    iterations: Iterations = 50
    tolerance: Tolerance = 1e-5
    noise_db: Annotated[
        tuple[Decibels, Decibels],
        key("Additive noise, relative to the mixture: annealed from the first to the second."),
    ] = (-40.0, -40.0)


class GaussianFit(GemFit, frozen=True):
    rounds: Annotated[
        int, key("Times to fit, each starting from the stems of the last.", ge=1, le=100)
    ] = 1


class GaussianFilter(Table, frozen=True):
    polish_ms: Annotated[
        float,
        key("Window of a last Wiener filter built from the stems; 0 for none.", ge=0, le=4000),
    ] = 0.0


class Gaussian(Preset, frozen=True, tag="gaussian"):
    """The local Gaussian model, fitted by generalised EM."""

    guides = ("guide",)

    transform: GaussianTransform = GaussianTransform()
    start: GaussianStart = GaussianStart()
    spectral: GaussianSpectral = GaussianSpectral()
    spatial: Spatial = Spatial()
    fit: GaussianFit = GaussianFit()
    filter: GaussianFilter = GaussianFilter()

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from extensions.faults("model", self.spectral.model, MODELS)

    def ranks(self) -> dict[str, int | str]:
        return {"spatial.rank": self.spatial.rank}

    @property
    def cue(self) -> str | None:
        return CUES.get(self.start.method)

    def footprint(self, seconds: float, rate: float, channels: int) -> float:
        return super().footprint(seconds, rate, channels) + self.spectral.footprint()
