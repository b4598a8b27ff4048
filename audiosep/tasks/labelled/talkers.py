"""Labels for talkers, found by their voices: all of them, or those that a user left out."""

import numpy as np
from numpy.typing import NDArray

from audiosep.algorithms.diarization import voices
from audiosep.algorithms.diarization.speaker_network import FRAME_SECONDS, listen
from audiosep.decision import Decision
from audiosep.dsp.excerpts import evenly
from audiosep.dsp.smoothing import closed, opened
from audiosep.guides import Stretch
from audiosep.guides.labels import Labels
from audiosep.run import Run, numbered
from audiosep.runtime.arrays import Real
from audiosep.tasks.room.plan import doubting_count

_PAUSE_SECONDS = 0.7
"""A shorter pause does not end a turn."""

_DOUBTFUL = 0.65
"""On the validation speakers, half of the counts with less of a chance are wrong, and a tenth of
those just above it."""

_LEAST_SECONDS = 4
"""Less of a voice, heard alone, is too little to know it by."""
_WORD_SECONDS = 1
"""A voice that keeps less was made of the windows in which one talker follows another."""

_GAP_SECONDS = 8
"""Labels that leave so long a stretch, with speech in it, cover only a part of the talk."""
_SPOKEN = 0.5
"""A talker's labels hold at least this share of speech."""

_EXCERPTS, _EXCERPT_SECONDS = 12, 10


def count_talkers(run: Run) -> Decision[int]:
    """How many voices take turns in the recording, or in two minutes from all over it."""
    whole, size = run.place.whole, int(_EXCERPT_SECONDS * run.rate)
    if whole.shape[1] > _EXCERPTS * size:
        whole = np.hstack([whole[:, span] for span in evenly(whole.shape[1], size, _EXCERPTS)])
    return _how_many(voices.cluster(listen(whole, run.rate, run.channels.kept[0])))


def found_turns(run: Run, count: int | None) -> tuple[Run, list[Stretch]]:
    """The turns of so many talkers, or of all, who are numbered as they first speak."""
    frames = listen(run.place.whole, run.rate, run.channels.kept[0])
    heard = voices.cluster(frames, count)
    active = voices.resegment(frames, heard.centres)
    if not count and 0 < (real := _alone(active) >= _WORD_SECONDS).sum() < len(active):
        heard = heard._replace(centres=heard.centres[real], nearest=np.inf)
        active = voices.resegment(frames, heard.centres)
    active = active[[j for j in np.argsort(active.argmax(1), kind="stable") if active[j].any()]]
    names = numbered(len(active))
    if not names:
        return run.doubting("No speech was heard; for music, give -p vocals."), []
    if not count and len(names) == len(heard.centres):
        run = run.deciding(how_many := _how_many(heard))
        if how_many.chances[how_many.best] < _DOUBTFUL and how_many.runner_up:
            run = doubting_count(run, how_many)
    elif count and len(names) < count:
        run = run.doubting(f"Only {len(names)} of the {count} talkers could be heard.")
    elif heard.nearest < 0:
        run = run.doubting(
            "Two of the voices are too alike to tell apart surely, or are one person's; "
            "--labels with who speaks when would help."
        )
    brief = [names[j] for j in np.flatnonzero(_alone(active) < _LEAST_SECONDS)]
    if brief and len(names) > 1:
        run = run.doubting(
            f"Too little is heard of {' and '.join(brief)} alone to tell the voices apart surely; "
            "--labels with who speaks when would help."
        )
    return run, _turns(run, names, active)


def completed(run: Run, labels: Labels, *, surely_talk: bool) -> tuple[Run, Labels]:
    """The `labels`, and if they name talkers but cover only a part, those talkers' other turns.

    A lone name may be that of a sound under the talk, so it counts only if it is `surely_talk`.
    """
    times = np.arange(FRAME_SECONDS / 2, run.place.whole.shape[1] / run.rate, FRAME_SECONDS)
    given = labels.distance(times) <= 0
    gaps = free = given.sum(0) == 0
    if not surely_talk and len(times):
        gaps = opened(free.astype(np.float32), round(_GAP_SECONDS / FRAME_SECONDS / 2)) > 0
    if not gaps.any() or (labels.narrowed and not surely_talk):
        return run, labels
    frames = listen(run.place.whole, run.rate, run.channels.kept[0])
    frames = frames._replace(crowd=frames.crowd[: len(times)], voices=frames.voices[: len(times)])
    speech = 1 - np.exp(frames.crowd[:, 0])
    talkers = np.flatnonzero(given @ speech > _SPOKEN * given.sum(1))
    if not len(talkers) or gaps @ speech * FRAME_SECONDS < _LEAST_SECONDS * (not surely_talk):
        return run, labels
    named, heard = voices.centres_of(frames, given[talkers]), voices.cluster(frames).centres
    if not len(heard):
        return run, labels
    apart = voices.apart(named, heard)
    if len(set(apart.argmin(1))) < 2 and not surely_talk:
        advice = (
            "There is speech far from every label, and it went to 'other'. If the labels name "
            "talkers, --set labels.unlabelled=talk finds their other turns."
        )
        return run.knowing(warnings=(*run.known.warnings, advice)), labels
    strangers = apart.min(0) > 0
    strangers[apart.argmin(1)] = False
    active = voices.resegment(frames, np.r_[named, heard[strangers]], given=given[talkers])
    names = [labels.names[j] for j in talkers]
    warning = (
        f"The labels cover only a part of the talk, so the other turns of {', '.join(names)} were "
        "found by voice; --set labels.unlabelled=silent keeps to the labels."
    )
    warnings = (*run.known.warnings, *[warning] * (not surely_talk))
    if strangers.any():
        warnings += (f"{strangers.sum()} more voice(s) have no label, and went to 'other'.",)
    added = _turns(run, names, active[: len(names)] & free)
    return run.knowing(warnings=warnings, turns=True), labels.adding(added)


def _alone(active: NDArray[np.bool_]) -> Real:
    """The seconds for which each talker is the only one."""
    return (active & (active.sum(0) == 1)).sum(1) * FRAME_SECONDS


def _how_many(heard: voices.Voices) -> Decision[int]:
    count = len(heard.centres)
    evidence = {count: 0.0, count + 1: heard.joined}
    if count > 1:
        evidence[count - 1] = -heard.nearest
    return Decision.weighing("how many talkers", evidence, "their voices")


def _turns(run: Run, names: list[str], active: NDArray[np.bool_]) -> list[Stretch]:
    """In the order of their starts."""
    seconds, turns = run.place.whole.shape[1] / run.rate, []
    rows: Real = closed(active.astype(np.float32), round(_PAUSE_SECONDS / FRAME_SECONDS / 2))
    for name, row in zip(names, rows > 0, strict=True):
        edges = np.flatnonzero(np.diff(row, prepend=False, append=False)).reshape(-1, 2)
        times = np.minimum(edges * FRAME_SECONDS, seconds).round(3).tolist()
        turns += [Stretch(name, start, end) for start, end in times if end > start]
    return sorted(turns, key=lambda turn: turn.start)
