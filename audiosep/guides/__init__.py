"""What a user can tell the program: FASST's prior information. One module for each kind."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar, NamedTuple, Self

from audiosep.errors import PresetError


class Stretch(NamedTuple):
    """A turn, a label or a note."""

    name: str
    """Of its stem."""
    start: float
    end: float
    """Both in seconds."""
    pitch: int | None = None
    """A note's MIDI key."""


class Guide:
    """All that the layers between the command and a method know of a guide."""

    kind: ClassVar[str]
    """Its flag, its library argument, and its reader's module in `files.guides`."""
    route: ClassVar[tuple[str, str]]
    """The preset that `auto` chooses for it, and why."""
    advice: ClassVar[str]
    """How to get one."""

    warnings: Sequence[str] = ()
    """Sentences from reading it."""
    files: Sequence[Path] = ()
    """What it was read from, which no result may replace."""

    @property
    def names(self) -> list[str]:
        """Of the stems that it names, which come first."""
        return []

    def within(self, spans: Sequence[slice], rate: float) -> Self:
        """The same guide, for these samples of the recording put end to end."""
        return self

    def timeline(self) -> list[Stretch]:
        """What it says of when each stem sounds, if that needs no alignment."""
        return []

    def held_whole(self, seconds: float) -> float:
        """If it cannot be cut in blocks, the bytes that it takes for so long a recording."""
        return 0

    def with_others(self, sources: int) -> list[str]:
        """Its names, and then `other` or `other_1`, `other_2` and so on, up to `sources`."""
        if (extra := sources - len(self.names)) < 0:
            raise PresetError(f"--{self.kind} gives {len(self.names)} stems; raise -n.")
        taken = {name.casefold() for name in self.names}
        spare = ["other"] * (extra == 1) + [f"other_{k + 1}" for k in range(sources)]
        return self.names + [name for name in spare if name not in taken][:extra]
