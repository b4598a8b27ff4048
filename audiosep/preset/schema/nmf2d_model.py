"""Keys of the NMF2D model, which several methods share."""

from typing import Annotated, Literal

from msgspec import Meta

from audiosep.preset.schema.base import Table, key

Count = Annotated[int, Meta(ge=1, le=1000)]
Shift = Annotated[int, Meta(ge=0, le=255)]
Auto = Literal["auto"]
Estimator = Literal["held-out", "gamma"]

Cue = Literal["auto", "directions", "delays", "hierarchical", "timbre"]
CUES = {
    "directions": "directions",
    "delays": "delays",
    "hierarchical": "delays",
    "timbre": "timbre",
}
"""What each blind start needs of a recording."""
FactorStart = Annotated[
    Literal["random", "svd2d", "gamma", "kl"],
    key("How each NMF starts: at random, by SVD2D, the Gamma process, or only its KL warm start."),
]

Overlap = Annotated[Literal[50, 75], key("Overlap of frames in percent; the papers have 50.")]


class Axis(Table, frozen=True):
    scale: Annotated[
        Literal["stft", "log"], key("The frequency axis; a shift is a change of pitch only on log.")
    ] = "stft"
    per_octave: Annotated[int, key("Bands in an octave of the log axis.", ge=1, le=192)] = 24
    overlap: Overlap = 75


class Shifts(Table, frozen=True):
    components: Annotated[
        Count | tuple[Count, ...] | Auto,
        key("Components of every source, or of each; auto estimates."),
    ] = 8
    tau_max: Annotated[
        Shift | tuple[Shift, ...] | Auto, key("The largest shift in frames, likewise.")
    ] = 0
    phi_max: Annotated[
        Shift | tuple[Shift, ...] | Auto, key("The largest shift in bins or bands, likewise.")
    ] = 0
    threshold: Annotated[
        float, key("For auto: what weighs this part of the heaviest is kept.", gt=0, le=1)
    ] = 0.25
    sparsity: Annotated[
        Literal["none", "uniform", "adaptive", "variational"],
        key("The prior on activations: one rate, 1/h, or a posterior for each element."),
    ] = "none"
    weight: Annotated[float, key("Weight of the sparsity.", ge=0, le=1e6)] = 0.1
    estimator: Annotated[
        Estimator, key("For auto: the likelihood of bins left out, or Al Tmeme's Gamma process.")
    ] = "held-out"

    def footprint(self) -> float:
        """Bytes for the shifted copies of the factors."""
        size = 4 * 4 * 6000.0
        for value, extra in ((self.components, 0), (self.tau_max, 1), (self.phi_max, 1)):
            if value != "auto":
                size *= max(value if isinstance(value, tuple) else [value], default=0) + extra
        return size
