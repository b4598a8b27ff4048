"""Choose among leads that all fit, as they do if a loop is heard, by what does not repeat.

A spectrogram less its own, one period later, has lost the loop. What is left of two recordings is
alike only at the true lead. After Rafii and Pardo, "Repeating pattern extraction technique".
"""

from collections.abc import Sequence

import numpy as np

from audiosep.dsp.clock import Clock
from audiosep.runtime.arrays import TINY, Real, energy
from audiosep.tasks.tracks.timing.pair import Mono, Pair
from audiosep.tasks.tracks.timing.search import Anchor

_GLANCES, _GLANCE_SECONDS, _NEAR_SECONDS = 6, 3, 120
"""They lie so near the anchor that no drift moves them by much of a frame."""

_CLEAR, _LEAST = 2, 0.03
"""The true lead's correlation is so many times any other's, and at least the second number."""


def unrepeated(pair: Pair, rivals: Sequence[Anchor]) -> Anchor | None:
    """The one at which the sound that does not repeat agrees too, if there is just one."""
    period = min(abs(one.lead - rivals[0].lead) for one in rivals[1:])
    scores = np.array([_agreement(pair, one, period) for one in rivals])
    second, best = np.sort(scores)[-2:]
    return rivals[int(scores.argmax())] if best > max(_CLEAR * second, _LEAST) else None


def _agreement(pair: Pair, anchor: Anchor, period: float) -> float:
    """The correlation of the two recordings' changes in level over a `period`, bin by bin."""
    first = max(0, -anchor.lead, anchor.start - _NEAR_SECONDS)
    end = min(pair.first.seconds, pair.second.seconds - anchor.lead, anchor.stop + _NEAR_SECONDS)
    if (last := end - period - _GLANCE_SECONDS) < first:
        return 0
    starts = np.linspace(first, last, min(int((last - first) / _GLANCE_SECONDS) + 1, _GLANCES))

    def changes(sound: Mono, lead: float) -> Real:
        now, later = (
            np.vstack([energy(pair.spectra(sound, clock, t, t + _GLANCE_SECONDS)) for t in starts])
            for clock in (Clock.line(0, lead), Clock.line(0, lead + period))
        )
        found = (now - later) / (now + later + 1e-12)
        return (found - found.mean(1, keepdims=True)).ravel()  # Any two talkers pause alike.

    a, b = changes(pair.first, 0), changes(pair.second, anchor.lead)
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + TINY))
