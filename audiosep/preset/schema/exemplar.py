"""Keys of the methods `exemplar` and `cofactor`."""

from collections.abc import Iterator
from typing import Annotated

from audiosep.preset.schema.base import Iterations, Preset, Table, Windows, key
from audiosep.preset.schema.cascade import CascadeTransform, Voice
from audiosep.preset.schema.nmf2d_model import Auto, Count, Overlap, Shift, Shifts


class WithExemplar(Preset, frozen=True):
    guides = ("exemplar",)

    @property
    def stems(self) -> tuple[str, ...]:
        return "target", "background"


class GuidedFit(Table, frozen=True):
    rounds: Annotated[int, key("Times to align the exemplar and estimate anew.", ge=1, le=50)] = 3
    weight: Annotated[float, key("Its envelope's vote among the cues.", ge=0, le=100)] = 1.0


class ExemplarPreset(WithExemplar, frozen=True, tag="exemplar"):
    """The voice's cues, with the exemplar's aligned envelope among them."""

    transform: CascadeTransform = CascadeTransform()
    voice: Voice = Voice()
    fit: GuidedFit = GuidedFit()

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from self.voice.faults()


class Stages(Table, frozen=True):
    windows_ms: Annotated[Windows, key("Window lengths in ms, a stage for each.")] = (32.0,)
    pseudo_stereo: Annotated[
        float, key("Gain of the delayed copy in a second channel for mono; 0 for none.", ge=0, le=1)
    ] = 0.0
    overlap: Overlap = 75


class ExemplarOrder(Table, frozen=True):
    components: Annotated[Count | Auto, key("The target's; auto takes the exemplar's.")] = "auto"
    tau_max: Annotated[Shift | Auto, key("The largest shift in frames, likewise.")] = "auto"
    phi_max: Annotated[Shift | Auto, key("The largest shift in bins, likewise.")] = "auto"
    background_components: Annotated[Count, key("The background's.")] = 8
    weight: Annotated[float, key("Weight of the adaptive sparsity.", ge=0, le=1e6)] = 0.1


class CofactorFit(Table, frozen=True):
    iterations: Iterations = 30
    background_first: Annotated[
        int,
        key("Iterations before those, in which only the background is fitted.", ge=0, le=100_000),
    ] = 30
    eta: Annotated[
        float,
        key("Weight of the exemplar in the fit; with 0 it only gives the start.", ge=0, le=100),
    ] = 0.5


class Cofactor(WithExemplar, frozen=True, tag="cofactor"):
    """NMF2D of the target, started from or shared with the exemplar's."""

    transform: Stages = Stages()
    spectral: ExemplarOrder = ExemplarOrder()
    fit: CofactorFit = CofactorFit()

    def footprint(self, seconds: float, rate: float, channels: int) -> float:
        order = Shifts(self.spectral.components, self.spectral.tau_max, self.spectral.phi_max)
        return super().footprint(seconds, rate, channels) + order.footprint()
