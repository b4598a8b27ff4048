"""Give each source of a room a rough stem, in the outer two channels."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from audiosep import starts
from audiosep.algorithms.permutation import match
from audiosep.dsp.stft import Stft
from audiosep.guides.clock import seconds_at
from audiosep.models.spatial import Tdoas
from audiosep.run import Run
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real, spread
from audiosep.starts.delays import clustered
from audiosep.tasks.room.activity import STEP_SECONDS, silenced, stems_in_time
from audiosep.tasks.room.direct import direct_masks, principal
from audiosep.tasks.room.plan import Plan
from audiosep.tasks.room.texture import Texture

_CLUSTERED_HZ = {256: 4000, 128: 6000}
"""For each window in ms. Above it, the direct paths decide."""


class Rough(NamedTuple):
    stems: Real
    """One for each place at which a source is heard, and last one for any noise."""
    owners: list[int]
    """Whose place each is."""


def step_times(run: Run, whole_rate: float) -> Real:
    """The recording's seconds at each step of the run."""
    steps = np.arange(0.5, run.audio.shape[1] / run.rate / STEP_SECONDS + 2)
    return seconds_at(steps * STEP_SECONDS * whole_rate, run.place.spans, whole_rate)


def rough_stems(run: Run, plan: Plan, noise: Texture | None, whole_rate: float) -> Rough:
    cast, count = plan.cast, len(plan.cast.paths.gains)
    if cast.talk or any(cast.walks):
        return Rough(*stems_in_time(run, cast, step_times(run, whole_rate), noise))
    if count == len(run.audio) == 2 and not (noise or plan.notes):
        stems = starts.rough_stems(
            run.knowing(paths=cast.paths), "delays", 2
        ).audio  # It cancels too.
    elif count > 1 or noise:
        stems = _by_paths(run, cast.paths, noise)
    else:
        stems = run.audio[None]
    if not plan.notes and count > 1:
        stems = silenced(stems, count, run.rate)
    if plan.notes and not noise:
        # Held notes have few onsets, but differ in timbre. The two starts err in different places.
        pair = replace(run, audio=run.audio[spread(len(run.audio), 2)])
        stems = (stems + match(starts.rough_stems(pair, "timbre", len(stems)).audio, stems)) / 2
    return Rough(stems, list(range(count)))


def _by_paths(run: Run, paths: Tdoas, noise: Texture | None) -> Real:
    """A stem for each path, and one for any `noise`: the mean of three estimates."""
    outer, samples = spread(len(run.audio), 2), run.audio.shape[1]

    def estimates(window_ms: int) -> list[Real]:
        stft = Stft.lasting(window_ms, run.rate)
        spectra = stft.forward(run.audio)
        hint = direct_masks(spectra, stft.frequencies, paths)
        if noise:
            hint = noise.beside(hint, spectra, stft)
        masks, low = hint.copy(), stft.band(0, _CLUSTERED_HZ[window_ms])
        masks[:, low] = clustered(principal(spectra[:, low], 4), hint[:, low])
        each = [masks, hint] if window_ms == 256 else [masks]
        return [stft.inverse(masks[:, None] * spectra[outer], samples) for masks in each]

    (long, direct), (short,) = threads.each(estimates, _CLUSTERED_HZ)
    return (direct + match(short, direct) + match(long, direct)) / 3
