"""Decide what a room holds: notes or talk, noise or none, and which sources."""

import math
from typing import NamedTuple

from audiosep.decision import Decision
from audiosep.models.spatial import Tdoas
from audiosep.preset.schema.room import Room
from audiosep.run import Run, numbered
from audiosep.tasks.room.count import Speakers, instruments, talkers
from audiosep.tasks.room.positions import positions_of
from audiosep.tasks.room.texture import Texture, held_notes

_SURE = 4
"""Logits from the partials alone, beyond which nothing else is asked about notes or talk."""

_DOUBTFUL = 0.75
"""A count with less of a chance than this is said to be in doubt."""


_IN_DOUBT = "The number of talkers is in doubt"


class Plan(NamedTuple):
    cast: Speakers
    notes: bool
    noisy: bool
    """Whether the noise is modelled. Without a name, it is shared out."""
    names: list[str]


def make_plan(run: Run, preset: Room, texture: Texture, whole_rate: float) -> tuple[Run, Plan]:
    """The plan, and the run knowing what was found. Its `place` has the `whole_rate`."""
    kind, always = _notes_or_talk(run, whole_rate), preset.noise == "always"
    notes, run = kind.best == "notes", run.deciding(kind)
    if free := preset.noise in ("auto", "shared") and not notes:
        run = run.deciding(texture.noise)
    noisy = always or (free and texture.noise.best == "noisy")
    sources = preset.count and preset.count - always
    if (directions := run.known.directions) and directions.differ_in_level:
        gains = directions.gains(sources or directions.sources)
        cast = Speakers(Tdoas(0 * gains, gains))
    elif notes:
        cast = instruments(run, sources)
        run = run.doubting(
            *["Instruments in a room cannot be counted surely; give -n."] * (not sources)
        )
    else:
        cast = talkers(run, whole_rate, sources)
    for one in cast.decisions:
        # Splitting a lone talker is the costliest mistake, so that is doubted sooner.
        if not (one.close if one.runner_up == 1 else one.chances[one.best] < _DOUBTFUL):
            continue
        if one.runner_up == "at once" and not sources:
            run = run.doubting("More people may talk at once than were counted; if so, give -n.")
        elif isinstance(one.best, int):
            run = doubting_count(run, one)
    run = run.deciding(*cast.decisions).knowing(
        positions=positions_of(cast.paths, cast.walks),
        turns=not notes,
        warnings=noise_among(preset.count) if always else (),
    )
    named = always or (noisy and preset.noise == "auto" and not preset.count)
    return run, Plan(cast, notes, noisy, numbered(len(cast.paths.gains)) + ["noise"] * named)


def noise_among(stems: int | None) -> tuple[str, ...]:
    """The warning that the noise takes one of so many `stems`, if their number was given."""
    if not stems:
        return ()
    rest = "1 is a talker" if stems == 2 else f"{stems - 1} are talkers"
    return (f"The noise is one of the {stems} stems, so {rest}.",)


def doubting_count(run: Run, count: Decision[int]) -> Run:
    """It replaces any earlier doubt about the count."""
    others = tuple(one for one in run.known.doubts if not one.startswith(_IN_DOUBT))
    return run.knowing(doubts=others).doubting(
        f"{_IN_DOUBT}: it was taken as {count.best}, but may be {count.runner_up}. "
        "If you know it, give -n."
    )


def _notes_or_talk(run: Run, whole_rate: float) -> Decision[str]:
    """A droning voice holds its partials, and drums hold none; so near the border, listen again."""
    evidence = {"talk": 0.0, "notes": held_notes(run.audio[0], run.rate)}
    if abs(evidence["notes"]) < _SURE:
        from audiosep.tasks.speech import speech_or_song  # Slow to import.

        chances = speech_or_song(run.place.whole, whole_rate, run.channels.kept[:1]).chances
        evidence["talk"] = math.log(chances["speech"] / chances["song"])
    return Decision.weighing("notes or talk", evidence, "how long partials last")
