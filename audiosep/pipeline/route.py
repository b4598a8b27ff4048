"""The `auto` preset: choose a route from the guides, or from the audio alone."""

from audiosep.preset.resolve import Resolved, resolve
from audiosep.run import Run
from audiosep.starts.auto import best_cue

_PRESETS = {"directions": "panned", "delays": "room", "timbre": "timbre"}
"""The blind route for each cue."""

_TALKERS = (
    "Timbre alone hardly tells talkers apart: give --bases, trained on each voice, "
    "or --labels, with who speaks when"
)


def choose_route(run: Run, asked: Resolved) -> tuple[Resolved, str]:
    """The preset that suits a surveyed `run`, with the overrides of `asked`, and why."""
    overrides = asked.deferred | {"sources": asked.preset.sources}
    if run.guides:
        name, reason = run.guides[0].route
        return resolve(name, overrides), reason
    cue, reason = best_cue(run)
    if cue != "timbre" or asked.preset.count:
        if cue == "timbre" and asked.preset.count != 1 and _spoken(run):
            reason += f". {_TALKERS}"
        return resolve(_PRESETS[cue], overrides), reason

    if "voice.kind" in overrides:
        spoken = str(overrides["voice.kind"]).strip().lower() == "speech"
        reason += f", and 'voice.kind' says {'speech' if spoken else 'singing'}"
    else:
        spoken = _spoken(run)
        reason += f", and it sounds like {'speech' if spoken else 'a song'}"
    names = {"names": resolve("vocals").preset.stems}
    return resolve("denoise" if spoken else "vocals", names | overrides), reason


def misfit(run: Run, cue: str) -> list[str]:
    """A warning, if a surveyed `run` gives little to the `cue` that its preset starts from."""
    best, reason = best_cue(run)
    if best != cue:
        return [f"The preset '{_PRESETS[best]}' suits this recording better, because {reason}."]
    return [f"{_TALKERS}."] * (cue == "timbre" and _spoken(run))


def _spoken(run: Run) -> bool:
    """From unbroken stretches of the whole recording, since a digest's cuts would hide a beat."""
    from audiosep.speech import is_speech  # Slow to import; rooms do not need it.

    return is_speech(run.place.whole, run.rate, run.channels.kept[:2])
