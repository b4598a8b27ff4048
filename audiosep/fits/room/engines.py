"""The local Gaussian model of a room at one window: full-rank in stereo, diagonal beyond."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from audiosep.cues.bearing import spread
from audiosep.cues.texture import Texture
from audiosep.fits.first_factors import random_nmf
from audiosep.models.spatial import FullRank
from audiosep.models.spectral import FLOOR, Nmf
from audiosep.run import Run
from audiosep.runtime import threads
from audiosep.runtime.arrays import Complex, Real, energy
from audiosep.solvers import beta, gem
from audiosep.solvers.diagonal import Diagonal, Places, first_places
from audiosep.solvers.loop import OnStep
from audiosep.transforms.covariance import local_covariance, long_term
from audiosep.transforms.stft import Stft

NOISE_COMPONENTS = 8

_WARM_UP, _WARM_UP_AGAIN = 6 * [1] + 6 * [0], 14 * [1]
"""Betas that bring a random NMF to a stem's power. Itakura-Saito finds the quiet parts of a rough
stem; once the places are learnt, the detail of the loud parts is worth more."""

_FIRST_STEERING = 4
"""Steps that bring fresh places to the rough stems, before their powers may move."""

_LOADING_DB = -20
"""Against the preset's noise. Many microphones cancel more deeply than two."""


class Settings(NamedTuple):
    components: Sequence[int]
    """Of each source."""
    iterations: int
    tolerance: float
    noise_db: tuple[float, float]
    smoothing: float = 0
    noise: Texture | None = None
    """If the last source is a noise: where it sounds alone."""


class Learnt(NamedTuple):
    """What holds for the whole of a recording, at one window."""

    size: int
    places: Places | list[FullRank]
    spectra: list[Nmf]


class Window:
    """A run's audio through one transform, to be fitted again and again."""

    def __init__(self, run: Run, stft: Stft, settings: Settings) -> None:
        self._run, self._stft, self._settings = run, stft, settings
        self._spectra = stft.forward(run.audio)
        self.learnt: Learnt | None = None
        if len(run.audio) == 2:
            self._observed = local_covariance(self._spectra, settings.smoothing)

    def refit(self, stems: Real, *, whole: bool) -> Real:
        """Better stems from rough ones; unless `whole`, only in the outer two channels."""
        stereo, rngs = len(self._spectra) == 2, self._run.rng.spawn(len(stems))

        def describe(j: int) -> tuple[Real, Nmf, FullRank | None]:
            spectra, place = self._stft.forward(stems[j]), None
            power = energy(spectra).mean(0) + np.float32(FLOOR)
            heard = power
            if (noise := self._settings.noise) and j == len(stems) - 1:
                # Its stem is empty under the talkers, but the noise goes on there.
                spectra = self._spectra[..., noise.in_pauses(self._stft, power.shape[1])]
                heard = energy(spectra).mean(0) + np.float32(FLOOR)
                power = np.maximum(power, heard.mean(1, keepdims=True))
            if stereo:
                place = FullRank.around(long_term(local_covariance(spectra), 1 / np.sqrt(heard)))
            model = random_nmf(power, self._settings.components[j], rngs[j])
            beta.warm_up(power, model, _WARM_UP_AGAIN if self.learnt else _WARM_UP)
            return power, model, place

        powers, models, places = zip(*threads.each(describe, range(len(stems))), strict=True)
        if stereo:
            return self._full_rank(list(models), list(places))
        known = self.learnt.places if self.learnt else first_places(self._spectra, len(stems))
        solver = self._solver(known)
        solver.variances[...] = powers
        for _ in range(1 if self.learnt else _FIRST_STEERING):
            solver.advance(steering=True)
        return self._diagonal(solver, list(models), steer_every=1, whole=whole)

    def follow(self, learnt: Learnt) -> Real:
        """The stems of sources whose places are known, and only when they sound is not."""
        frames, rng = self._spectra.shape[2], self._run.rng
        models = [
            Nmf(
                m.bases * m.activations.mean(1), rng.random((len(m.activations), frames), "f") + 0.5
            )
            for m in learnt.spectra
        ]
        if isinstance(learnt.places, list):
            return self._full_rank(models, [FullRank(p.covariance, False) for p in learnt.places])
        return self._diagonal(self._solver(learnt.places), models, steer_every=0, whole=True)

    def _full_rank(self, models: list[Nmf], places: list[FullRank]) -> Real:
        sources, noise_db = list(map(gem.Source, models, places)), self._settings.noise_db
        gem.fit(
            self._observed,
            sources,
            iterations=self._settings.iterations,
            noise_db=noise_db,
            tolerance=self._settings.tolerance,
            on_step=self._record(),
        )
        self.learnt = Learnt(self._stft.size, places, models)
        return self._audio(gem.images(self._spectra, sources, noise_db[1]))

    def _solver(self, places: Places | list[FullRank]) -> Diagonal:
        assert isinstance(places, Places)
        return Diagonal(self._spectra, places, self._settings.noise_db[1] + _LOADING_DB)

    def _diagonal(
        self, solver: Diagonal, models: list[Nmf], *, steer_every: int, whole: bool
    ) -> Real:
        solver.fit(
            models,
            iterations=self._settings.iterations,
            steer_every=steer_every,
            tolerance=self._settings.tolerance,
            on_step=self._record(),
        )
        self.learnt = Learnt(self._stft.size, solver.places, models)
        channels = len(self._spectra)
        return self._audio(solver.images(spread(channels, channels if whole else 2)))

    def _record(self) -> OnStep:
        milliseconds = 1000 * self._stft.size / self._stft.rate
        return self._run.log.record(f"GEM, {milliseconds:.0f} ms", self._settings.iterations)

    def _audio(self, images: Complex) -> Real:
        return self._stft.inverse(images, self._run.audio.shape[1])


def refine(windows: Sequence[Window], stems: Real, rounds: int, *, whole: bool = True) -> Real:
    """Each round fits at every window, and averages: they correct each other's errors."""
    for left in range(rounds, 0, -1):
        total, *others = (window.refit(stems, whole=whole and left == 1) for window in windows)
        for other in others:
            total += other
        stems = np.divide(total, len(windows), out=total)
    return stems
