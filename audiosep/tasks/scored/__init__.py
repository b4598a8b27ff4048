"""Follow a score through the whole recording once, and fit its notes in each block."""

from collections.abc import Iterator

import numpy as np

from audiosep.algorithms.gem.masks import masks_to_images
from audiosep.dsp.stft import Stft
from audiosep.errors import InputError
from audiosep.guides import Stretch
from audiosep.guides.clock import frame_times
from audiosep.guides.score import Score
from audiosep.preset.schema.guided import Scored
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import TINY, energy, masks_of
from audiosep.starts.rest import with_rest
from audiosep.tasks.scored.following import Following, follow
from audiosep.tasks.scored.partials import Partials

_LONG_SECONDS, _LEAST_PART = 3600, 0.05
"""A score that lasts longer is not searched for a recording of less than this part of it."""
_JUMPS_NAMED = 4
_ACCOUNTED = 0.04
"""Notes that leave less than this part of the power unexplained account for the mixture."""


def separate(run: Run, preset: Scored) -> Stems:
    score, stft = run.guide(Score), Stft.lasting(preset.transform.window_ms, run.rate)
    parts, count = len(score.names), preset.count
    score.with_others(count or parts)
    found = run.survey(Following) or _follow(run, score)
    x = stft.forward(run.audio)
    data = np.ascontiguousarray(np.sqrt(energy(x).mean(0)).T)
    times = frame_times(stft, len(data), run.place.spans)

    notes, iterations = found.notes.copy(), preset.fit.iterations
    ordered = np.sort(times)
    near = np.searchsorted(ordered, notes["start"] - 1) < np.searchsorted(ordered, notes["end"] + 1)
    run.log.plan(preset.fit.rounds)
    for _ in range(preset.fit.rounds):
        model = Partials(
            data, stft.frequencies[1], times, notes[near], found.tuning, preset.spectral.partials
        )
        others = preset.spectral.components * ((count or parts) > parts)
        model.fit(iterations, others, run.rng, run.log.record("Notes", iterations))
        magnitudes, notes[near] = model.parts(parts), model.refined()
        if not count:
            left = np.maximum(data - 2 * magnitudes.sum(0), 0)
            count = parts + bool(
                parts == 1 or np.sum(left**2) > _ACCOUNTED * np.sum(data**2) + TINY
            )

    assert count
    masks = masks_of(magnitudes[: parts + (count > parts)], preset.filter.power).swapaxes(1, 2)
    images = masks_to_images(x, masks, preset.filter.spatial_iterations)
    audio = np.zeros((parts + 1, *run.audio.shape), np.float32)
    audio[: len(images)] = stft.inverse(images, run.audio.shape[1])
    whole = len(run.audio[0]) == run.place.whole.shape[1]
    timeline = [
        Stretch(score.names[part], max(start, 0), end, key)
        for part, start, end, key, _ in np.sort(
            notes if whole else found.notes, order="start"
        ).tolist()
    ]
    run = run.knowing(survey=found, timeline=timeline, warnings=tuple(_departures(score, found)))
    if found.doubtful:
        run = run.doubting(
            f"{score.where} does not seem to be this piece, or has too few of its parts."
        )
    return with_rest(run, score, audio, count)


def _follow(run: Run, score: Score) -> Following:
    written = score.notes["end"].max() - score.notes["start"].min()
    if written > max(_LONG_SECONDS, (heard := run.place.whole.shape[1] / run.rate) / _LEAST_PART):
        raise InputError(
            f"{score.where} lasts {written / 3600:.1f} hours, and the audio {heard:.0f} s; "
            "check its tempo, or export only the part that is played."
        )
    return follow(score.notes, len(score.names), run.place.whole, run.rate)


def _departures(score: Score, found: Following) -> Iterator[str]:
    """Sentences on how the performance differs from the score."""
    if found.doubtful:
        return
    pitched = np.unique(score.notes["part"][~score.notes["drum"]])
    for shift in sorted({*found.shifts[pitched].tolist()} - {0}):
        names = [f"'{score.names[j]}'" for j in pitched if found.shifts[j] == shift]
        who = "the piece" if len(names) == len(pitched) else ", ".join(names)
        yield (
            f"{score.where}: {who} was found {abs(shift)} semitone{'s' * (abs(shift) > 1)} "
            f"{'higher' if shift > 0 else 'lower'} than written, and followed there."
        )
    if leaps := [f"at {at:.1f} s from {a:.1f} to {b:.1f} s" for at, a, b in found.jumps]:
        more = ", and so on" * (len(leaps) > _JUMPS_NAMED)
        yield f"{score.where}: the players jump in it, {', '.join(leaps[:_JUMPS_NAMED])}{more}."
