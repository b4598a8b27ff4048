"""Every key of a preset, with its type, range, default and meaning.

Each method has its own tables, so that a key which a method would ignore is an error.
"""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

FORMAT = 1
MAX_SOURCES = 32


def _key(description: str, **limits: Any) -> Meta:
    return Meta(description=description, **limits)


Windows = Annotated[
    tuple[Annotated[float, Meta(ge=2, le=4000)], ...],
    _key("Window lengths in ms. Each gets its own fit, and the stems are averaged.", min_length=1),
]
Components = Annotated[int, _key("NMF components for each source.", ge=1, le=1000)]
Iterations = Annotated[int, _key("The most iterations in one fit.", ge=1, le=100_000)]
Tolerance = Annotated[
    float,
    _key("Stop once an iteration gains less than this part of the gain so far.", ge=0, le=1),
]
Decibels = Annotated[float, Meta(ge=-120, le=20)]


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    """A TOML table."""


class GaussianTransform(Table, frozen=True):
    windows_ms: Windows = (128.0,)
    smoothing: Annotated[
        float, _key("Weight of neighbouring bins in the mixture's covariance.", ge=0, le=1)
    ] = 0.0


class GaussianStart(Table, frozen=True):
    method: Annotated[
        Literal["auto", "directions", "delays", "timbre"],
        _key("The cue that gives the first stems; auto chooses it from the input."),
    ] = "auto"


class GaussianSpectral(Table, frozen=True):
    model: Annotated[
        Literal["nmf", "free"], _key("Variances from an NMF, or free in every bin.")
    ] = "nmf"
    components: Components = 8


class Spatial(Table, frozen=True):
    rank: Annotated[
        Annotated[int, Meta(ge=1)] | Literal["full"],
        _key("Rank of each source's covariance; at most the number of channels is used."),
    ] = "full"
    mixing: Annotated[
        Literal["convolutive", "instantaneous"],
        _key("A covariance for each frequency, or one real covariance for all."),
    ] = "convolutive"
    adaptive: Annotated[bool, _key("Whether the fit updates the covariances.")] = True


class GaussianFit(Table, frozen=True):
    iterations: Iterations = 50
    tolerance: Tolerance = 0.0
    rounds: Annotated[
        int, _key("Times to fit, each starting from the stems of the last.", ge=1, le=100)
    ] = 1
    noise_db: Annotated[
        tuple[Decibels, Decibels],
        _key("Additive noise, relative to the mixture: annealed from the first to the second."),
    ] = (-40.0, -40.0)


class GaussianFilter(Table, frozen=True):
    polish_ms: Annotated[
        float,
        _key("Window of a last Wiener filter built from the stems; 0 for none.", ge=0, le=4000),
    ] = 0.0


class NmfTransform(Table, frozen=True):
    windows_ms: Windows = (128.0,)
    exponent: Annotated[
        float, _key("What is factorised: 1 for magnitudes, 2 for powers.", ge=0.25, le=2)
    ] = 1.0


class NmfStart(Table, frozen=True):
    method: Annotated[Literal["nndsvd", "random"], _key("How the factors start.")] = "nndsvd"


class NmfSpectral(Table, frozen=True):
    components: Components = 8


class BetaFit(Table, frozen=True):
    beta: Annotated[
        float,
        _key("The divergence: 0 Itakura-Saito, 1 Kullback-Leibler, 2 Euclidean.", ge=-10, le=10),
    ] = 1.0
    iterations: Iterations = 100
    tolerance: Tolerance = 0.0


class Mask(Table, frozen=True):
    power: Annotated[
        float, _key("Masks share out magnitudes to this power; 2 is a Wiener filter.", gt=0, le=20)
    ] = 2.0


class Common(Table, frozen=True, tag_field="method"):
    """What every preset has."""

    format: Annotated[Literal[1], _key("The version of the preset format.")] = 1
    description: Annotated[str, _key("One line for the list of presets.")] = ""
    sources: Annotated[
        Annotated[int, Meta(ge=1, le=MAX_SOURCES)] | Literal["auto"],
        _key("The number of stems, or auto to count them; -n overrides it."),
    ] = "auto"


class Auto(Common, frozen=True, tag="auto"):
    """Look at the input, and hand it to the preset that suits it."""


class Gaussian(Common, frozen=True, tag="gaussian"):
    """The local Gaussian model, fitted by generalised EM."""

    transform: GaussianTransform = GaussianTransform()
    start: GaussianStart = GaussianStart()
    spectral: GaussianSpectral = GaussianSpectral()
    spatial: Spatial = Spatial()
    fit: GaussianFit = GaussianFit()
    filter: GaussianFilter = GaussianFilter()


class BlindNmf(Common, frozen=True, tag="nmf"):
    """NMF under the beta-divergence, with the components grouped by timbre."""

    transform: NmfTransform = NmfTransform()
    start: NmfStart = NmfStart()
    spectral: NmfSpectral = NmfSpectral()
    fit: BetaFit = BetaFit()
    filter: Mask = Mask()


Recipe = Auto | Gaussian | BlindNmf

METHODS: dict[str, type[Recipe]] = {"auto": Auto, "gaussian": Gaussian, "nmf": BlindNmf}
