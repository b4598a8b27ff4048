"""The `auto` preset: choose a route from the guides, or from the audio alone."""

from typing import NamedTuple

from audiosep.decision import Decision
from audiosep.preset.resolve import Resolved, resolve
from audiosep.run import Run
from audiosep.starts.auto import best_cue

_PRESETS = {"directions": "panned", "delays": "room", "timbre": "timbre"}
"""The blind route for each cue."""

_VOICES = {"speech": "denoise", "song": "vocals"}
_DOUBTFUL = 0.7
"""A route with less of a chance than this is said to be in doubt."""

_TALKERS = (
    "Timbre alone hardly tells talkers apart: give --bases, trained on each voice, "
    "or --labels, with who speaks when"
)


class Route(NamedTuple):
    chosen: Resolved
    reason: str
    run: Run
    """Knowing the decisions on the way."""
    rival: tuple[Resolved, float] | None = None
    """A preset with the same stems that is nearly as likely to be right, and its chance."""


def choose_route(run: Run, asked: Resolved) -> Route:
    """The preset that suits a surveyed `run`, with the overrides of `asked`."""
    overrides = asked.deferred | {"sources": asked.preset.sources}
    if run.guides:
        name, reason = run.guides[0].route
        return Route(resolve(name, overrides), reason, run)
    cue, reason = best_cue(run)
    for one in run.known.decisions:
        if one.chances[one.best] < _DOUBTFUL:
            other = "-p room" if one.best == "mix" else "-p vocals or -p denoise"
            run = run.doubting(
                f"Taken for a {one.best}, this may be a {one.runner_up}; if so, give {other}."
            )
    if cue != "timbre" or asked.preset.count:
        if cue == "timbre" and asked.preset.count != 1 and _kind_of_voice(run).best == "speech":
            reason += f". {_TALKERS}"
        return Route(resolve(_PRESETS[cue], overrides), reason, run)

    def preset(kind: str) -> Resolved:
        return resolve(_VOICES[kind], {"names": resolve("vocals").preset.stems} | overrides)

    if "voice.kind" in overrides:
        spoken = str(overrides["voice.kind"]).strip().lower() == "speech"
        reason += f", and 'voice.kind' says {'speech' if spoken else 'singing'}"
        return Route(preset("speech" if spoken else "song"), reason, run)
    run = run.deciding(kind := _kind_of_voice(run))
    if kind.best == "speech":
        reason += " (several talkers are not told apart without --labels or --bases)"
    reason += f", and it sounds like {'speech' if kind.best == 'speech' else 'a song'}"
    if kind.chances[kind.best] < _DOUBTFUL:
        run = run.doubting(
            "This may be speech or a song; if you know which, give -p denoise or -p vocals."
        )
    if not (kind.close and kind.runner_up) or asked.deferred:  # Settings are meant for one preset.
        return Route(preset(kind.best), reason, run)
    return Route(
        preset(kind.best), reason, run, (preset(kind.runner_up), kind.chances[kind.runner_up])
    )


def misfit(run: Run, cue: str) -> list[str]:
    """A warning, if a surveyed `run` gives little to the `cue` that its preset starts from."""
    best, reason = best_cue(run)
    if best != cue:
        return [f"The preset '{_PRESETS[best]}' suits this recording better, because {reason}."]
    return [f"{_TALKERS}."] * (cue == "timbre" and _kind_of_voice(run).best == "speech")


def _kind_of_voice(run: Run) -> Decision[str]:
    """From unbroken stretches of the whole recording, since a digest's cuts would hide a beat."""
    from audiosep.tasks.speech import speech_or_song  # Slow to import; rooms do not need it.

    return speech_or_song(run.place.whole, run.rate, run.channels.kept[:2])
