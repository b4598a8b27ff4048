"""Keys of the method `room`: those of `gaussian`, and the noise."""

from collections.abc import Iterator
from typing import Annotated, Literal

from msgspec.structs import asdict, replace

from audiosep.preset.schema.base import Blocks, Preset, key
from audiosep.preset.schema.gaussian import Gaussian, GaussianSpectral, GaussianStart, Spatial

ROOM_BLOCKS = Blocks(whole=70, longest=45, digest=0)


def room_bytes(rate: float, channels: int, sources: int) -> float:
    """For a second of audio: a few copies of the stems, and of their spectra under 8 kHz."""
    return channels * (rate * (20 + 10 * sources) + min(rate, 19_200) * (70 + 25 * sources)) + 4e6


class Interview(Preset, frozen=True, tag="labelled"):
    """What `room` does for talk on one microphone: it finds the labels, and then follows them."""

    needs_digest, blocks = False, ROOM_BLOCKS._replace(side_by_side=2)

    noise: bool = True
    """Whether the noise has a stem."""

    def bytes_a_second(self, rate: float, channels: int) -> float:
        return room_bytes(rate, channels, self.count or 5)


class Room(Gaussian, frozen=True, tag="room"):
    """Counts its sources, models the noise, and learns the places once for any length."""

    needs_digest = False
    learns_places = True
    blocks = ROOM_BLOCKS._replace(side_by_side=2)

    noise: Annotated[
        Literal["auto", "always", "shared", "never"],
        key(
            "Whether noise gets a stem; with auto, if there is some to speak of and no -n. With "
            "always or shared, one microphone is taken to hold talkers."
        ),
    ] = "auto"

    @property
    def _is_plain(self) -> bool:
        """Whether its model is plain NMF at full rank, which is all that the fast fit has."""
        components = self.spectral.components
        idle = {"threshold": 0.25, "weight": 0.1, "estimator": "held-out"}
        return (
            isinstance(components, int)
            and replace(self.spectral, **idle) == GaussianSpectral(components)
            and (self.start, self.spatial) == (GaussianStart("delays"), Spatial())
            and (self.transform.scale, self.transform.overlap) == ("stft", 75)
            and not self.filter.polish_ms
        )

    def for_input(self, channels: int, *, guided: bool) -> Preset:
        if self._is_plain and not guided:
            if channels > 1:
                return self
            if self.noise in ("always", "shared"):
                return Interview(sources=self.sources, noise=self.noise == "always")
        return Gaussian(**{name: value for name, value in asdict(self).items() if name != "noise"})

    def bytes_a_second(self, rate: float, channels: int) -> float:
        return room_bytes(rate, channels, self.count or 5)

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if self.noise in ("always", "shared") and not self._is_plain:
            yield f"'noise' can be \"{self.noise}\" only with the start and model of 'room'."
