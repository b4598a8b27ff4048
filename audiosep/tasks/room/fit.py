"""The local Gaussian model of a room at one window: full-rank in stereo, diagonal beyond."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from audiosep.algorithms import gem, nmf
from audiosep.algorithms.fastmnmf import MOST_ROWS, FastMnmf, JointCovariances, first_covariances
from audiosep.algorithms.loop import OnStep
from audiosep.dsp.covariance import local_covariance, long_term
from audiosep.dsp.stft import HANN, Framing, Stft
from audiosep.models.first_factors import random_nmf
from audiosep.models.spatial import FullRank
from audiosep.models.spectral import FLOOR, Nmf
from audiosep.run import Run
from audiosep.runtime import threads
from audiosep.runtime.arrays import Complex, Real, energy, spread
from audiosep.tasks.room.texture import Texture

NOISE_COMPONENTS = 8

_WARM_UP, _WARM_UP_AGAIN = 6 * [1] + 6 * [0], 14 * [1]
"""Betas that bring a random NMF to a stem's power. Itakura-Saito finds the quiet parts of a rough
stem; once the places are learnt, the detail of the loud parts is worth more."""

_CROSSOVER_HZ = 2700, 3000
"""Above this, reverberation is short and there is little energy: the first window fits it alone,
and only in the last round."""

_FIRST_STEERING = 4
"""Steps that bring fresh places to the rough stems, before their powers may move."""

_LOADING_DB = -20
"""Against the preset's noise. Many microphones cancel more deeply than two."""


class Settings(NamedTuple):
    windows_ms: Sequence[float]
    components: Sequence[int]
    """Of each source."""
    iterations: int
    tolerance: float = 1e-5
    noise_db: tuple[float, float] = (-40, -40)
    smoothing: float = 0
    noise: Texture | None = None
    """If the last source is a noise: where it sounds alone."""
    rows: int = MOST_ROWS
    """Principal components that are fitted, beyond stereo."""
    framing: Framing = HANN[75]
    huddled: Sequence[int] = ()
    """The sources that share their place with another."""


class Learnt(NamedTuple):
    """What holds for the whole of a recording, at one window."""

    places: JointCovariances | list[FullRank]
    spectra: list[Nmf]


def refine(
    run: Run, stems: Real, settings: Settings, rounds: int, *, whole: bool = True
) -> tuple[Real, list[Learnt]]:
    """Better stems from rough ones; unless `whole`, only in the outer two channels.

    Each round fits at every window, and averages: they correct each other's errors.
    """
    windows = [_Window(run, settings, k) for k in range(len(settings.windows_ms))]
    run.log.plan(rounds * len(windows) * _fits(run, len(stems)))
    for left in range(rounds, 0, -1):
        parts = [one.refit(stems, last=left == 1, whole=whole and left == 1) for one in windows]
        stems = _total(parts)
    return stems, [window.learnt for window in windows if window.learnt]


def follow(run: Run, learnt: list[Learnt], settings: Settings) -> Real:
    """The stems of sources whose places are known, and only when they sound is not."""
    run.log.plan(len(learnt))
    return _total([_Window(run, settings, k).follow(one) for k, one in enumerate(learnt)])


def _fits(run: Run, sources: int) -> int:
    """Two microphones can cancel one of two sources, which EM is slow to reach: it runs twice."""
    return 1 + (len(run.audio) == sources == 2)


def _total(parts: list[Real]) -> Real:
    for part in parts[1:]:
        parts[0] += part
    return parts[0]


_Filter = Callable[[int], Complex]
"""The images (source, frequency, time) in one channel. All at once would take too much memory."""


class _Window:
    """A run's audio through one of the transforms. Its stems are its part of their mean."""

    def __init__(self, run: Run, settings: Settings, index: int) -> None:
        self._run, self._settings, self._ms = run, settings, settings.windows_ms[index]
        self._stft, count = (
            Stft.lasting(self._ms, run.rate, settings.framing),
            len(settings.windows_ms),
        )
        shared = np.interp(self._stft.frequencies, _CROSSOVER_HZ, (1 / count, 0))
        weights = shared[shared > 0] if index else 1 - (count - 1) * shared
        self._weights = weights.astype(np.float32)[:, None]
        self._spectra = self._all = self._stft.forward(run.audio, len(weights))
        self._low = np.count_nonzero(shared)
        self.learnt: Learnt | None = None

    def refit(self, stems: Real, *, last: bool, whole: bool) -> Real:
        self._spectra = self._all if last else np.ascontiguousarray(self._all[:, : self._low])
        rough = self._stft.forward(stems, len(self._weights))
        images = self._refitted(rough[:, :, : self._spectra.shape[1]])
        channels = spread(len(self._all), len(self._all) if whole else 2).tolist()
        if last:
            del rough
            return self._audio(images, channels)
        for k, channel in enumerate(channels):
            rough[:, k, : self._low] = images(channel)
        return self._audio(lambda k: rough[:, k], range(2))

    def _refitted(self, stems: Complex) -> _Filter:
        stereo, rngs = len(self._spectra) == 2, self._run.rng.spawn(len(stems))

        def describe(j: int) -> tuple[Real, Nmf, FullRank | None]:
            spectra, place = stems[j], None
            heard = power = energy(spectra).mean(0) + np.float32(FLOOR)
            if (noise := self._settings.noise) and j == len(stems) - 1:
                # Its stem is empty under the talkers, but the noise goes on there.
                spectra = noise.alone(self._spectra, self._stft)
                heard = energy(spectra).mean(0) + np.float32(FLOOR)
                power = np.maximum(power, heard.mean(1, keepdims=True))
            if stereo:
                place = FullRank.around(long_term(local_covariance(spectra), 1 / np.sqrt(heard)))
            model = random_nmf(power, self._settings.components[j], rngs[j])
            nmf.warm_up(power, model, _WARM_UP_AGAIN if self.learnt else _WARM_UP)
            return power, model, place

        powers, models, places = zip(*threads.each(describe, range(len(stems))), strict=True)
        if stereo:
            return self._full_rank(list(models), list(places), _fits(self._run, len(stems)))
        known = [JointCovariances._make(self.learnt.places)] if self.learnt else []
        if (fresh := self._spectra[:, sum(len(one.gains) for one in known) :]).size:
            rows, huddled = self._settings.rows, self._settings.huddled
            known.append(first_covariances(fresh, len(stems), rows, huddled))
        solver = self._solver(JointCovariances._make(map(np.concatenate, zip(*known, strict=True))))
        solver.variances[...] = powers
        for _ in range(_FIRST_STEERING if fresh.size else 1):
            solver.steer()
        return self._diagonal(solver, list(models), steering=True)

    def follow(self, learnt: Learnt) -> Real:
        frames, rng = self._spectra.shape[2], self._run.rng
        models = [
            Nmf(one.bases * one.activations.mean(1), 0.5 + rng.random((size, frames), np.float32))
            for one, size in zip(learnt.spectra, self._settings.components, strict=True)
        ]
        if isinstance(learnt.places, list):
            fixed = [FullRank(place.covariance, False) for place in learnt.places]
            images = self._full_rank(models, fixed)
        else:
            images = self._diagonal(self._solver(learnt.places), models, steering=False)
        return self._audio(images, range(len(self._all)))

    def _full_rank(self, models: list[Nmf], places: list[FullRank], fits: int = 1) -> _Filter:
        sources, settings = list(map(gem.Source, models, places)), self._settings
        observed = local_covariance(self._spectra, settings.smoothing)
        for _ in range(fits):
            gem.fit(
                observed,
                sources,
                iterations=settings.iterations,
                noise_db=settings.noise_db,
                tolerance=settings.tolerance,
                on_step=self._record(),
            )
        self.learnt = Learnt(places, models)
        images = gem.images(self._spectra, sources, settings.noise_db[1])
        return lambda channel: images[:, channel]

    def _solver(self, places: JointCovariances | list[FullRank]) -> FastMnmf:
        assert isinstance(places, JointCovariances)
        return FastMnmf(self._spectra, places, self._settings.noise_db[1] + _LOADING_DB)

    def _diagonal(self, solver: FastMnmf, models: list[Nmf], *, steering: bool) -> _Filter:
        solver.fit(
            models,
            iterations=self._settings.iterations,
            steering=steering,
            tolerance=self._settings.tolerance,
            on_step=self._record(),
        )
        self.learnt = Learnt(solver.places, models)
        return solver.images

    def _record(self) -> OnStep:
        return self._run.log.record(f"GEM, {self._ms:g} ms", self._settings.iterations)

    def _audio(self, images: _Filter, channels: Sequence[int]) -> Real:
        samples = self._run.audio.shape[1]
        stems = np.empty((len(self._settings.components), len(channels), samples), np.float32)
        for k, channel in enumerate(channels):
            spectra = images(channel)
            spectra[:, : self._low] *= self._weights[: self._low]
            self._stft.inverse(spectra, samples, out=stems[:, k])
        return stems
