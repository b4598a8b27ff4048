"""An NMF of a song's accompaniment."""

import numpy as np

from audiosep.algorithms import nmf
from audiosep.models.first_factors import random_nmf
from audiosep.run import Run
from audiosep.runtime.arrays import Real
from audiosep.tasks.song.spectrogram import Spectrogram

_SECTION_MS = 12_000
"""A few components describe a source for about this long."""


class Sections:
    """An NMF of `components` for each section of `view`. Each fit goes on from the last."""

    def __init__(self, run: Run, view: Spectrogram, components: int) -> None:
        self._log = run.log
        self.count = max(round(view.magnitudes.shape[1] / view.frames(_SECTION_MS)), 1)
        self._models = [random_nmf(one, components, run.rng) for one in self._cut(view.magnitudes)]

    def _cut(self, plane: Real) -> list[Real]:
        return [np.ascontiguousarray(one) for one in np.array_split(plane, self.count, axis=1)]

    def fitted(self, data: Real, weights: Real, iterations: int, name: str) -> Real:
        """The models' magnitudes, after a weighted fit to `data`, logged as `name`."""
        parts = zip(self._models, self._cut(data), self._cut(weights), strict=True)
        for k, (model, part, seen) in enumerate(parts):
            on_step = self._log.record(f"{name} {k + 1}/{self.count}", iterations)
            nmf.fit(part, [model], beta=1, iterations=iterations, weights=seen, on_step=on_step)
        return np.concatenate([model.power() for model in self._models], axis=1)
