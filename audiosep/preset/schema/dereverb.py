"""Keys of the method `dereverb`."""

from typing import Annotated

from audiosep.preset.schema.base import Blocks, Preset, key


class Dereverb(Preset, frozen=True, tag="dereverb"):
    """Predicts the late reverberation from the past, and takes it out."""

    needs_digest = False
    blocks = Blocks(whole=50, longest=40, digest=0)

    strength: Annotated[
        float, key("Under 1, the dry sound keeps some of its reverberation.", ge=0, le=1)
    ] = 1.0

    @property
    def stems(self) -> tuple[str, ...]:
        return "dry", "reverb"

    def bytes_a_second(self, rate: float, channels: int) -> float:
        """A few copies of each channel and of its spectra, and the cues, which all share."""
        return rate * (90 * channels + 200)
