"""What can be said of a song's stem without the truth."""

import math

import numpy as np

from audiosep.decision import Decision
from audiosep.run import Run
from audiosep.runtime.arrays import TINY, Real
from audiosep.tasks.song.repetition import SHORTEST_SECONDS

_EMPTY = 10 ** (-30 / 10)
"""A stem with less of the power counts as empty."""

_WORRYING = 0.15
"""The chance of a failure from which a warning is worth more than the needless ones cost."""

_SOUNDS = {"voice": "singing", "drums": "drumming", "bass": "bass"}
_ADVICE = {
    "voice": " If there is a quiet voice, lower 'voice.threshold' with --set.",
    "drums": " If there are quiet drums, lower 'drums.threshold' with --set.",
    "bass": "",
}


def judged(run: Run, step: str, name: str, stem: Real) -> Run:
    """The run, knowing whether the `stem` of a `step` holds anything."""
    run = run.deciding(found := _holds(_SOUNDS[step], stem))
    if found.best == "yes":
        return run
    doubt = f"Little or no {_SOUNDS[step]} was found, so '{name}' is nearly empty.{_ADVICE[step]}"
    return run.doubting(doubt).knowing(missing={**run.known.missing, found.question: doubt})


def judged_voice(run: Run, name: str, stem: Real, rest: Real, gained: float) -> Run:
    """The same for a voice, whose `stem` has gained a decibel with the log odds `gained`."""
    if run.place.whole.shape[1] < SHORTEST_SECONDS * run.rate:
        return run.doubting(
            f"The recording is too short to tell what repeats, so '{name}' is a rough guess. "
            "If it is part of a song, separate the whole song and cut the stems."
        )
    run = judged(run, "voice", name, stem).deciding(played := _holds("accompaniment", rest))
    if "no" in (played.best, _holds(_SOUNDS["voice"], stem).best):
        return run
    better = Decision.weighing(
        "Is the voice clearer by a decibel or more?",
        {"yes": gained, "no": 0.0},
        "how many of the loud bins were clearly the voice's or clearly not",
    )
    run = run.deciding(better)
    if better.chances["no"] < _WORRYING:
        return run
    return run.doubting(
        f"The voice was hard to tell from the instruments, so '{name}' may be little better than "
        "the recording. If it is spoken, use -p denoise. If another tool gives rough stems, pass "
        "them with --guide."
    )


def _holds(sound: str, stem: Real) -> Decision[str]:
    """The chance is 90% from 3 dB over the border."""
    odds = 3 * math.log(float(np.mean(stem**2)) / _EMPTY + TINY)
    basis = "its share of the recording's power"
    return Decision.weighing(f"Is there any {sound}?", {"yes": odds, "no": 0.0}, basis)
