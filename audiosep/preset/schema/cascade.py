"""Keys of the method `cascade`."""

from collections.abc import Iterator
from typing import Annotated, Literal

from audiosep.preset.schema.base import Iterations, Name, Preset, Table, Window, key

Threshold = Annotated[
    float, key("The evidence at which a bin is shared equally; lower takes more.", ge=0, le=1)
]
Sharpness = Annotated[float, key("How decisively the evidence is followed.", gt=0, le=1000)]


class CascadeTransform(Table, frozen=True):
    window_ms: Window = 80.0


class Voice(Table, frozen=True):
    kind: Annotated[
        Literal["singing", "speech"], key("A voice over instruments, or over noise.")
    ] = "singing"
    low_hz: Annotated[float, key("The lowest pitch.", ge=20, le=4000)] = 90.0
    high_hz: Annotated[float, key("The highest pitch.", ge=20, le=4000)] = 800.0
    inertia: Annotated[
        float, key("Cost to the pitch track of moving a semitone in one frame.", ge=0, le=100)
    ] = 0.25
    components: Annotated[int, key("NMF components of the background.", ge=1, le=1000)] = 20
    iterations: Iterations = 30
    threshold: Threshold = 0.42
    sharpness: Sharpness = 12.0
    spatial_iterations: Annotated[
        int, key("EM steps that use the voice's direction, if there are channels.", ge=0, le=1000)
    ] = 3

    def faults(self) -> Iterator[str]:
        if self.low_hz > self.high_hz:
            yield "'voice.low_hz' is above 'voice.high_hz'."


class Drums(Table, frozen=True):
    length_ms: Annotated[
        float, key("Sounds shorter than this count as struck.", ge=1, le=10_000)
    ] = 160.0
    threshold: Threshold = 0.5
    sharpness: Sharpness = 8.0


class Bass(Table, frozen=True):
    top_hz: Annotated[float, key("The crossover from the bass to the rest.", ge=20, le=4000)] = (
        250.0
    )


class Cascade(Preset, frozen=True, tag="cascade"):
    """Masks that take out one kind of sound after another."""

    needs_digest = False

    steps: Annotated[
        tuple[Literal["voice", "drums", "bass"], ...],
        key("What to take out, in order.", min_length=1),
    ] = ("voice",)
    names: Annotated[
        tuple[Name, ...], key("A stem's name for each step, and one for what is left.")
    ] = ("vocals", "accompaniment")
    strength: Annotated[
        float, key("Under 1, the voice keeps some of the rest, and is thinned less.", ge=0, le=1)
    ] = 1.0
    transform: CascadeTransform = CascadeTransform()
    voice: Voice = Voice()
    drums: Drums = Drums()
    bass: Bass = Bass()

    @property
    def stems(self) -> tuple[str, ...]:
        return self.names

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if len(self.names) != len(self.steps) + 1:
            yield f"'names' needs {len(self.steps) + 1} entries: one for each step, and the rest."
        yield from self.voice.faults()
