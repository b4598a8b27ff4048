"""Keys of the method `nmf`."""

from collections.abc import Iterator
from typing import Annotated, Literal

from audiosep.preset import extensions
from audiosep.preset.schema.base import (
    Components,
    Iterations,
    Preset,
    Table,
    Tolerance,
    Windows,
    extensible,
    key,
)

Exponent = Annotated[
    float, key("What is factorised: 1 for magnitudes, 2 for powers.", ge=0.25, le=2)
]


class NmfTransform(Table, frozen=True):
    windows_ms: Windows = (128.0,)
    exponent: Exponent = 1.0


class NmfStart(Table, frozen=True):
    method: Annotated[Literal["nndsvd", "random"], key("How the factors start.")] = "nndsvd"


class NmfSpectral(Table, frozen=True):
    components: Components = 8


class BetaFit(Table, frozen=True):
    beta: Annotated[
        float,
        key("The divergence: 0 Itakura-Saito, 1 Kullback-Leibler, 2 Euclidean.", ge=-10, le=10),
    ] = 1.0
    iterations: Iterations = 100
    tolerance: Tolerance = 1e-5


class NmfFit(BetaFit, frozen=True):
    divergence: Annotated[str, extensible("What the fit lowers.", ("beta",))] = "beta"


class Mask(Table, frozen=True):
    power: Annotated[
        float, key("Masks share out magnitudes to this power; 2 is a Wiener filter.", gt=0, le=20)
    ] = 2.0


class NmfFilter(Mask, frozen=True):
    polish_ms: Annotated[
        float,
        key(
            "Window of a last fit, started from the stems and averaged in; 0 for none.",
            ge=0,
            le=4000,
        ),
    ] = 0.0


class BlindNmf(Preset, frozen=True, tag="nmf"):
    """NMF under the beta-divergence, with the components grouped by timbre."""

    transform: NmfTransform = NmfTransform()
    start: NmfStart = NmfStart()
    spectral: NmfSpectral = NmfSpectral()
    fit: NmfFit = NmfFit()
    filter: NmfFilter = NmfFilter()

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from extensions.faults("divergence", self.fit.divergence, ("beta",))
