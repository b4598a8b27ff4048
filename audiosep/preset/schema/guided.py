"""Keys of the methods that follow labels, a score or stems."""

from typing import Annotated, Literal

from audiosep.preset.schema.base import Blocks, Iterations, Preset, Table, Window, Windows, key
from audiosep.preset.schema.room import ROOM_BLOCKS, room_bytes

_BLOCKS = Blocks(digest=0)

Power = Annotated[float, key("Exponent of the magnitudes in the masks.", gt=0, le=100)]
SpatialIterations = Annotated[
    int, key("EM steps that learn where each part is, if there are channels.", ge=0, le=1000)
]
RestComponents = Annotated[int, key("NMF components of the stem `other`.", ge=1, le=1000)]


class LabelledTransform(Table, frozen=True):
    window_ms: Window = 192.0


class LabelledLabels(Table, frozen=True):
    unlabelled: Annotated[
        Literal["auto", "silent", "unknown", "talk"],
        key(
            "What a source is outside its labels; auto is silent, unless it is steady and goes on, "
            "is heard from its own place, or is one of several talkers who go on far from any "
            "label. With talk, talkers are always looked for by voice."
        ),
    ] = "auto"
    slack_ms: Annotated[
        float, key("How far outside its labels a source may still sound.", ge=0, le=10_000)
    ] = 350.0
    cue: Annotated[
        Literal["auto", "spectrum"],
        key("What first tells the sources apart; auto takes their places where it can."),
    ] = "auto"


class LabelledFit(Table, frozen=True):
    iterations: Annotated[Iterations, key("The steps in each fit by spectrum alone.")] = 30


class Labelled(Preset, frozen=True, tag="labelled"):
    """Each source is learnt where it sounds alone, and the background where none does."""

    guides, needs_guide = ("labels",), True
    needs_digest, blocks = False, ROOM_BLOCKS

    transform: LabelledTransform = LabelledTransform()
    labels: LabelledLabels = LabelledLabels()
    fit: LabelledFit = LabelledFit()

    def bytes_a_second(self, rate: float, channels: int) -> float:
        return room_bytes(rate, channels, self.count or 5)


class ScoredTransform(Table, frozen=True):
    window_ms: Window = 160.0


class ScoredSpectral(Table, frozen=True):
    partials: Annotated[int, key("The most partials of a note.", ge=1, le=200)] = 30
    components: RestComponents = 24


class ScoredFit(Table, frozen=True):
    iterations: Iterations = 10
    rounds: Annotated[
        int, key("Times to fit, each with the notes' times as the last found them.", ge=1, le=50)
    ] = 2


class ScoredFilter(Table, frozen=True):
    power: Power = 1.7
    spatial_iterations: SpatialIterations = 3


class Scored(Preset, frozen=True, tag="scored"):
    """The score is aligned, and each note becomes a harmonic pattern with its part's timbre."""

    guides, needs_guide = ("midi",), True
    needs_digest, blocks = False, _BLOCKS

    transform: ScoredTransform = ScoredTransform()
    spectral: ScoredSpectral = ScoredSpectral()
    fit: ScoredFit = ScoredFit()
    filter: ScoredFilter = ScoredFilter()


class RefinedTransform(Table, frozen=True):
    windows_ms: Windows = (128.0, 256.0, 512.0)


class RefinedSpectral(Table, frozen=True):
    components: RestComponents = 20


class RefinedFit(Table, frozen=True):
    iterations: Iterations = 10


class RefinedFilter(Table, frozen=True):
    rough_share: Annotated[
        float, key("The guides' own share of the stems, for the detail that they have.", ge=0, le=1)
    ] = 0.2


class Guided(Preset, frozen=True, tag="guided"):
    """Rough stems anchor a model of each source's power and place."""

    guides, needs_guide = ("guide",), True
    needs_digest, blocks = False, _BLOCKS

    transform: RefinedTransform = RefinedTransform()
    spectral: RefinedSpectral = RefinedSpectral()
    fit: RefinedFit = RefinedFit()
    filter: RefinedFilter = RefinedFilter()
