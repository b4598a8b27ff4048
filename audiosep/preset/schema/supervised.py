"""Keys of the methods that take trained bases: `supervised`, `cmf`, `cmfwisa` and `cplca`."""

from typing import Annotated, Literal

from msgspec import Meta

from audiosep.preset.schema.base import Iterations, Preset, Table, Window, key
from audiosep.preset.schema.nmf import Exponent, Mask
from audiosep.preset.schema.nmf2d_model import Overlap

Beta = Annotated[float, Meta(ge=-10, le=10)]
Span = Annotated[int, Meta(ge=1, le=15)]
Penalty = Annotated[float, key("Weight of the L1 penalty on the weights.", ge=0, le=1e6)]


class Train(Table, frozen=True):
    method: Annotated[
        Literal["copy", "factorise"], key("For train-bases: keep frames, or an NMF's bases.")
    ] = "copy"
    count: Annotated[
        Annotated[int, Meta(ge=1, le=20_000)] | Literal["auto"],
        key("The most bases; auto copies 4000 or factorises into 100."),
    ] = "auto"
    window_ms: Window = 80.0
    exponent: Exponent = 1.0
    beta: Annotated[Beta, key("The divergence to factorise and separate with.")] = 1.0
    span: Annotated[Span, key("Frames in a basis, half a window apart.")] = 3
    iterations: Iterations = 100


class Weights(Table, frozen=True):
    components: Annotated[int, key("Of each source that has no bases.", ge=1, le=1000)] = 8
    sharpening: Annotated[
        float, key("Each step raises the weights to 1 plus this, for sparsity.", ge=0, le=1)
    ] = 0.0
    active: Annotated[
        Annotated[int, Meta(ge=1)] | Literal["all"],
        key("Bases that each source keeps in a frame after ten steps of NMF."),
    ] = "all"


class Synthesis(Mask, frozen=True):
    synthesis: Annotated[
        Literal["sarmax", "sirmax"],
        key("Mask the mixture, or take the model itself, whose stems do not add up to it."),
    ] = "sarmax"
    spatial_iterations: Annotated[
        int, key("With sarmax, EM steps that use the sources' directions.", ge=0, le=1000)
    ] = 3


class Frames(Table, frozen=True):
    overlap: Overlap = 75


class Trained(Preset, frozen=True):
    guides = ("bases",)
    needs_guide = True

    train: Train = Train()
    transform: Frames = Frames()
    spectral: Weights = Weights()
    filter: Synthesis = Synthesis()


class SpanWeights(Weights, frozen=True):
    span: Annotated[Span, key("The most frames of each basis to use; 1 at 50% overlap.")] = 15


class Pooling(Frames, frozen=True):
    per_erb: Annotated[float, key("Bands in one ERB; 0 keeps every bin.", ge=0, le=100)] = 0.0


class SupervisedFit(Table, frozen=True):
    beta: Annotated[Beta | Literal["auto"], key("The divergence; auto is the bases' own.")] = "auto"
    iterations: Iterations = 60


class Supervised(Trained, frozen=True, tag="supervised"):
    """NMF with fixed bases."""

    transform: Pooling = Pooling()
    spectral: SpanWeights = SpanWeights()
    fit: SupervisedFit = SupervisedFit()


class SeededFit(Table, frozen=True):
    seed_iterations: Annotated[
        int, key("Steps of KL-NMF that give the first weights.", ge=0, le=100_000)
    ] = 40
    iterations: Iterations = 10


class CmfFit(SeededFit, frozen=True):
    sparsity: Penalty = 0.0


class Cmf(Trained, frozen=True, tag="cmf"):
    """A phase for every basis in every bin."""

    fit: CmfFit = CmfFit()


class CmfwisaFit(CmfFit, frozen=True):
    consistency: Annotated[float, key("Weight of STFT consistency.", ge=0, le=1e6)] = 1.0
    consistency_on: Annotated[
        Literal["phases", "weights"], key("Whether it moves the phases only, or the weights too.")
    ] = "phases"


class Cmfwisa(Trained, frozen=True, tag="cmfwisa"):
    """A phase for every source in every bin."""

    fit: CmfwisaFit = CmfwisaFit()


class CplcaFit(SeededFit, frozen=True):
    phases: Annotated[
        Literal["fixed", "basis", "source"],
        key("The bases' own (King 5.2), or fitted for each basis (5.3.1) or source (5.3.2)."),
    ] = "source"
    plca_steps: Annotated[int, key("Steps of PLCA after each phase update.", ge=1, le=10**7)] = 12
    solver: Annotated[
        Literal["newton", "em"], key("Those steps: King's EM needs some 100,000 to converge.")
    ] = "newton"


class Cplca(Trained, frozen=True, tag="cplca"):
    """PLCA of complex spectra, mapped to a simplex."""

    fit: CplcaFit = CplcaFit()
