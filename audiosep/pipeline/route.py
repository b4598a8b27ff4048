"""The `auto` preset: choose a route from the guides, or from the audio alone."""

from functools import cache, partial
from typing import NamedTuple

from audiosep.decision import Decision
from audiosep.preset.resolve import Resolved, resolve
from audiosep.run import Run
from audiosep.starts.auto import as_good_as_mono, best_cue, may_be_produced

_PRESETS = {"directions": "panned", "delays": "room", "timbre": "timbre"}
"""The blind route for each cue."""

_VOICES = {"speech": "denoise", "song": "vocals"}
_DOUBTFUL = 0.7
"""A route with less of a chance than this is said to be in doubt."""

_TALKERS = (
    "Timbre alone hardly tells talkers apart: give --bases, trained on each voice, "
    "or --labels, with who speaks when"
)
_SEVERAL = "Several talkers are heard, and share one stem; {}-p meeting gives each their own."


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
    kind_of_voice = cache(partial(_kind_of_voice, run))
    song = not asked.preset.count and may_be_produced(run) and kind_of_voice().best == "song"
    if song and not (cue == "directions" and _instrumental(run)):
        rather = "sources that are only panned" if cue == "directions" else "a room"
        run = run.doubting(
            f"Taken for a song, this may be {rather}; if so, give -p {_PRESETS[cue]}."
        )
        cue, reason = "timbre", "a produced mix may be as wide as this"
    else:
        for one in run.known.decisions:
            if one.chances[one.best] < _DOUBTFUL:
                other = "-p room" if one.best == "mix" else "-p vocals or -p denoise"
                run = run.doubting(
                    f"Taken for a {one.best}, this may be a {one.runner_up}; if so, give {other}."
                )
    if cue != "timbre" or asked.preset.count:
        if cue == "timbre" and asked.preset.count != 1 and kind_of_voice().best == "speech":
            if as_good_as_mono(run) and not asked.deferred and _talkers(run) > 1:
                shared = resolve("meeting", overrides | {"noise": "shared"})
                return Route(shared, f"{reason}, and several talkers are heard", run)
            run = run.doubting(f"{_TALKERS}.")
        return Route(resolve(_PRESETS[cue], overrides), reason, run)

    def preset(kind: str) -> Resolved:
        return resolve(_VOICES[kind], {"names": resolve("vocals").preset.stems} | overrides)

    if "voice.kind" in overrides:
        spoken = str(overrides["voice.kind"]).strip().lower() == "speech"
        reason += f", and 'voice.kind' says {'speech' if spoken else 'singing'}"
        return Route(preset("speech" if spoken else "song"), reason, run)
    run = run.deciding(kind := kind_of_voice())
    if kind.best == "speech" and _talkers(run) > 1:
        proviso = "" if as_good_as_mono(run) else "if these are microphones in a room, "
        run = run.knowing(warnings=(*run.known.warnings, _SEVERAL.format(proviso)))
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


def _instrumental(run: Run) -> bool:
    """Whether three or more parts are panned and nobody sings, so that only their places help."""
    from audiosep.tasks.song import sings  # Slow to import.

    return bool(run.known.directions and run.known.directions.sources > 2) and not sings(run)


def _talkers(run: Run) -> int:
    from audiosep.tasks.labelled.talkers import count_talkers  # Slow to import.

    return count_talkers(run).best


def _kind_of_voice(run: Run) -> Decision[str]:
    """From unbroken stretches of the whole recording, since a digest's cuts would hide a beat."""
    from audiosep.tasks.speech import speech_or_song  # Slow to import; rooms do not need it.

    return speech_or_song(run.place.whole, run.rate, run.channels.kept[:2])
