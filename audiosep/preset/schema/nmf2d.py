"""Keys of the methods `nmf2d` and `emd`."""

from collections.abc import Iterator
from typing import Annotated, Literal

from audiosep.preset.schema.base import Preset, RoughShare, Table, Window, key
from audiosep.preset.schema.nmf import BetaFit, Exponent, Mask
from audiosep.preset.schema.nmf2d_model import CUES, Axis, Cue, FactorStart, Shifts


class ShiftedTransform(Axis, frozen=True):
    window_ms: Window = 128.0
    exponent: Exponent = 1.0
    level: Annotated[
        Literal["spectrogram", "waveform"],
        key(
            "What has unit level, which the sparsity is weighed against; the papers have waveform."
        ),
    ] = "spectrogram"


class ShiftedStart(Table, frozen=True):
    method: Annotated[
        Literal["none", Cue], key("The cue that gives rough stems to start from, if any.")
    ] = "auto"
    factors: FactorStart = "random"


class Tensor(Shifts, frozen=True):
    channel_gains: Annotated[
        bool, key("Fit every channel, with a gain for each component, and not their mean.")
    ] = False


class AdaptiveFit(BetaFit, frozen=True):
    adapt_beta: Annotated[bool, key("Move beta during the fit, as in Woo 2.5.")] = False
    starts: Annotated[
        int, key("Fits, each from other random factors; their masks are averaged.", ge=1, le=100)
    ] = 1
    tries: Annotated[
        int, key("Random starts for each such fit; that of the lowest cost is kept.", ge=1, le=100)
    ] = 1


class HardOrSoft(Mask, frozen=True):
    mask: Annotated[
        Literal["soft", "binary", "wiener"],
        key("Share each bin, give it whole, or filter all channels together, which can cancel."),
    ] = "soft"
    rough_share: RoughShare = 0.0


class Deconvolution(Preset, frozen=True, tag="nmf2d"):
    """One NMF2D for each source, under the beta-divergence."""

    guides = ("guide",)

    transform: ShiftedTransform = ShiftedTransform()
    start: ShiftedStart = ShiftedStart()
    spectral: Tensor = Tensor()
    fit: AdaptiveFit = AdaptiveFit()
    filter: HardOrSoft = HardOrSoft()

    @property
    def cue(self) -> str | None:
        return CUES.get(self.start.method)

    def footprint(self, seconds: float, rate: float, channels: int) -> float:
        return super().footprint(seconds, rate, channels) + self.spectral.footprint()


class Sifting(Table, frozen=True):
    modes: Annotated[int, key("The most intrinsic mode functions.", ge=1, le=30)] = 10
    sifts: Annotated[int, key("Sifts for each.", ge=1, le=1000)] = 10
    least_share: Annotated[
        float, key("Modes with less of the power are not factorised.", ge=0, le=1)
    ] = 0.05


class Emd(Deconvolution, frozen=True, tag="emd"):
    """The same, on each intrinsic mode function."""

    emd: Sifting = Sifting()

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if self.spectral.channel_gains:
            yield "'spectral.channel_gains' needs channels, and a mode has one; use 'ntf2d'."
