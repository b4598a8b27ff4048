"""What the schemas of all methods share."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from msgspec import Meta, Struct

FORMAT = 1
MAX_SOURCES = 32


def key(description: str, **limits: Any) -> Meta:
    return Meta(description=description, **limits)


def extensible(description: str, built_in: tuple[str, ...]) -> Meta:
    """A key that takes a name: one that is `built_in`, or an extension's."""
    accepts = ", ".join(f'"{name}"' for name in built_in) + ", or the name of an extension"
    return key(description, pattern=r"^[^A-Z\s]+\Z", extra={"accepts": accepts})


Windows = Annotated[
    tuple[Annotated[float, Meta(ge=2, le=4000)], ...],
    key("Window lengths in ms. Each gets its own fit, and the stems are averaged.", min_length=1),
]
Components = Annotated[int, key("NMF components for each source.", ge=1, le=1000)]
Iterations = Annotated[int, key("The most iterations in one fit.", ge=1, le=100_000)]
Tolerance = Annotated[
    float, key("Stop once an iteration gains less than this part of the gain so far.", ge=0, le=1)
]
Window = Annotated[float, key("Window length in ms.", ge=2, le=4000)]
Smoothing = Annotated[
    float, key("Weight of neighbouring bins in the mixture's covariance.", ge=0, le=1)
]
RoughShare = Annotated[
    float, key("The part of each stem that comes straight from any rough stems.", ge=0, le=1)
]
NAME = r"\w([\w .-]{0,58}\w)?"
"""What is safe as the name of a stem's file."""
Name = Annotated[str, Meta(pattern=rf"^{NAME}\Z")]
Decibels = Annotated[float, Meta(ge=-120, le=20)]


def bytes_per_sample(channels: int, sources: int) -> int:
    """A few copies of the covariances and of the images, at two bins a sample."""
    return 40 * channels**2 + 60 * channels * sources


class Blocks(NamedTuple):
    """How a long recording is cut, in seconds."""

    whole: float = 60
    """The most that is separated in one piece."""
    longest: float = 40
    digest: float = 16
    """What each block has in front of it."""
    side_by_side: int = 1
    """Blocks that may be separated at once, each on a core. They must be quick and small."""


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    """A TOML table."""


class Preset(Table, frozen=True, tag_field="method"):
    """What every preset has."""

    format: Annotated[Literal[1], key("The version of the preset format.")] = 1
    description: Annotated[str, key("One line for the list of presets.")] = ""
    sources: Annotated[
        Annotated[int, Meta(ge=1, le=MAX_SOURCES)] | Literal["auto"],
        key("The number of stems, or auto to count them; -n overrides it."),
    ] = "auto"

    guides: ClassVar[tuple[str, ...]] = ()
    """The kinds of guide that it takes."""
    needs_guide: ClassVar[bool] = False
    needs_digest: ClassVar[bool] = True
    """Whether its stems are defined by each other, so that each block must hear every source."""

    learns_places: ClassVar[bool] = False
    """Whether its digest is chosen by where sounds come from, and not by what they are."""
    blocks: ClassVar[Blocks] = Blocks()

    @property
    def cue(self) -> str | None:
        """The cue that it starts from whatever the recording, if any."""
        return None

    @property
    def method(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def count(self) -> int | None:
        """The number of stems, if it is given."""
        return None if self.sources == "auto" else self.sources

    @property
    def stems(self) -> tuple[str, ...]:
        """The stems' names, if the preset gives them; otherwise they are numbered."""
        return ()

    def faults(self) -> Iterator[str]:
        """Sentences about keys that are valid one by one, but not together."""
        count = len(self.stems)
        if count and self.sources not in ("auto", count):
            yield f"it gives {count} stems ({', '.join(self.stems)}); leave out -n and 'sources'."
        if len({name.casefold() for name in self.stems}) < count:
            yield f"two stems have the same name: {', '.join(self.stems)}."

    def ranks(self) -> dict[str, int | str]:
        """The spatial ranks that the preset asks for, by key."""
        return {}

    def for_input(self, channels: int, *, guided: bool) -> "Preset":
        """The preset whose method does this one's work on such an input."""
        return self

    def bytes_a_second(self, rate: float, channels: int) -> float:
        return rate * bytes_per_sample(channels, self.count or len(self.stems) or 4)

    def footprint(self, seconds: float, rate: float, channels: int) -> float:
        """Roughly the bytes that separating so much audio at once takes."""
        return seconds * self.bytes_a_second(rate, channels)


class Auto(Preset, frozen=True, tag="auto"):
    """Look at the input, and hand it to the preset that suits it."""
