"""Follow a score through the whole recording once, and fit its notes in each block."""

import numpy as np

from audiosep.fits.images import masks_to_images
from audiosep.guides.clock import frame_times
from audiosep.guides.score import Notes, Score
from audiosep.methods.scored.following import Following, follow
from audiosep.methods.scored.partials import Partials
from audiosep.preset.schema.guided import Scored
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import TINY, energy, masks_of
from audiosep.starts.rest import with_rest
from audiosep.transforms.stft import Stft

_BY_LUCK, _BY_VOICE = 0.4, 0.03
"""The confidence that a wrong score of one chord may reach; and what each voice should add."""
_ACCOUNTED = 0.04
"""Notes that leave less than this part of the power unexplained account for the mixture."""


def separate(run: Run, preset: Scored) -> Stems:
    score, stft = run.guide(Score), Stft.lasting(preset.transform.window_ms, run.rate)
    parts, count = len(score.names), preset.count
    score.with_others(count or parts)
    found = run.survey(Following) or follow(score.notes, run.place.whole, run.rate)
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
    run = run.knowing(survey=found, **_report(score, found, notes if whole else found.notes))
    return with_rest(run, score, audio, count)


def _report(score: Score, found: Following, notes: Notes) -> dict[str, object]:
    doubt = f"{score.where} does not seem to be this piece, or has too few of its parts."
    timeline = [
        (score.names[part], max(start, 0), end, key)
        for part, start, end, key, _ in np.sort(notes, order="start").tolist()
    ]
    return {"timeline": timeline, "warnings": (doubt,) * _doubtful(found)}


def _doubtful(found: Following) -> bool:
    starts, ends = found.notes["start"], found.notes["end"]
    if not len(starts):
        return True
    voices = np.sum(ends - starts) / (ends.max() - starts.min() + TINY)
    luck = _BY_LUCK / np.sqrt(len(np.unique(starts)))
    return bool(found.confidence < luck + _BY_VOICE * min(voices, 3))
