"""Take from the audio what no method should see, and put it back into the stems."""

import numpy as np

from audiosep.methods.channels import Channels
from audiosep.runtime.arrays import Real

_PAUSE_SECONDS = 0.25
"""Digital silence is shortened to twice this."""

_OFFSET = 0.1
"""A mean beyond this part of the deviation is an offset, and not a source's own."""


class Prepared:
    """`audio`: the independent channels at unit power, without offset or long digital silence."""

    def __init__(self, mixture: Real, rate: float, channels: Channels) -> None:
        self._mixture, self._channels = mixture, channels
        self._kept = _outside_pauses(mixture, max(int(_PAUSE_SECONDS * rate), 1))
        audio = mixture[channels.kept][:, self._kept].astype(float)
        mean, deviation = audio.mean(1, keepdims=True), audio.std(1, keepdims=True)
        audio -= mean * (np.abs(mean) > _OFFSET * deviation)
        self._level = np.sqrt(np.mean(audio**2)) or 1.0
        self.audio = np.ascontiguousarray(audio / self._level, np.float32)

    def restore(self, stems: Real, *, adds_up: bool, last_is_rest: bool) -> Real:
        """Stems (source, channel, sample) like the mixture. What is left over is shared out."""
        restored = np.zeros((len(stems), *self._mixture.shape), np.float32)
        restored[..., self._kept] = (self._level * self._channels.rebuild).astype(
            np.float32
        ) @ stems
        if adds_up:
            takers = restored[-1:] if last_is_rest else restored
            takers += (self._mixture - restored.sum(0)) / len(takers)
        return restored


def _outside_pauses(audio: Real, margin: int) -> slice | np.ndarray[tuple[int], np.dtype[np.bool_]]:
    """The samples within `margin` of one that is not zero."""
    edges = np.flatnonzero(np.diff(~audio.any(0), prepend=False, append=False)).reshape(-1, 2)
    pauses = edges[edges[:, 1] - edges[:, 0] > 2 * margin]
    if not len(pauses):
        return slice(None)
    kept = np.ones(audio.shape[1], bool)
    for start, stop in pauses:
        kept[start + margin : stop - margin] = False
    return kept
