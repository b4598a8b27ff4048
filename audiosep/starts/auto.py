"""The blind start that suits the recording."""

import numpy as np

from audiosep import starts
from audiosep.algorithms.panning import Directions, delayed_share, find_directions, has_echo
from audiosep.dsp.excerpts import evenly
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real, spread
from audiosep.starts.spacing import SEPARATE_RECORDERS, room_or_mix

_SURELY_DELAYED = 0.4
"""With this share of delayed bins, there is no need to look for panned sources."""

_SURVEYED_VALUES = 1000
"""Seconds times the entries of a covariance."""

_SPACING_SECONDS = 24

_ENSEMBLE, _BARE = 3, 0.6
"""So many panned sources, with this share of the bins, are dry instruments and no production."""

_SURELY_A_ROOM = 0.98
"""Far more music is produced than is recorded by two microphones, so it takes this chance."""

_COPIES, _CODEC_NOISE = 1e-4, 0.1
"""Shares of their power by which channels differ: less than any two microphones do; and more than
a low bit rate makes copies differ."""

_SONG_SECONDS = 3
"""In less, notes cannot be told from syllables."""


def rough_stems(run: Run, sources: int | None) -> Stems:
    run = surveyed(run)
    return starts.rough_stems(run, best_cue(run)[0], sources)


def surveyed(run: Run, *, aligned: bool = False) -> Run:
    """The run, knowing the directions in it if it has channels.

    Channels that had to be `aligned` are no mix and are not panned, though that has put the main
    source in the centre, and a recorder that runs alone sounds like a source at one side.
    """
    if run.known.directions or len(run.audio) == 1:
        return run
    few = _some(run.audio[spread(len(run.audio), 3)], run.rate, 4)
    if (delayed := delayed_share(few, run.rate)) > _SURELY_DELAYED or aligned:
        directions = Directions(np.zeros((0, len(run.audio))), 0, False, delayed)
    else:
        seconds = max(_SURVEYED_VALUES / len(run.audio) ** 2, 2)
        directions = find_directions(_some(run.audio, run.rate, seconds), run.rate)
    if len(run.audio) == 2 and not directions.panned:
        heard = _some(run.audio, run.rate, _SPACING_SECONDS)
        run = run.deciding(SEPARATE_RECORDERS if aligned else room_or_mix(heard, run.rate, delayed))
    return run.knowing(directions=directions)


def _some(audio: Real, rate: float, seconds: float) -> Real:
    """At most so much of `audio`, in pieces from all over it."""
    if audio.shape[1] <= seconds * rate:
        return audio
    spans = evenly(audio.shape[1], int(seconds * rate / 8) + 1, 8)
    return np.hstack([audio[:, span] for span in spans])


def best_cue(run: Run) -> tuple[str, str]:
    """The start for a `surveyed` run, and the reason."""
    if (directions := run.known.directions) is None:
        return "timbre", "there is one channel of sound, so no spatial cue"
    if directions.panned and has_echo(run.audio, run.rate):
        return "delays", "one channel holds a delayed copy of another"
    if directions.panned or (len(run.audio) > 2 and directions.differ_in_level):
        return "directions", "point sources differ in level only"
    if len(run.audio) > 2 or any(one.best == "room" for one in run.known.decisions):
        return "delays", "sources differ in delay, as between microphones in a room"
    return "timbre", "this looks like a produced mix, without point sources or delays"


def as_good_as_mono(run: Run) -> bool:
    """Whether the channels are copies; or, if the run is `surveyed`, nearly so and with no cue."""
    powers = np.linalg.eigvalsh((run.audio @ run.audio.T).astype(float))
    difference = powers[:-1].sum() / (powers[-1] or 1)
    if difference < _COPIES or difference > _CODEC_NOISE or not run.known.directions:
        return bool(difference < _COPIES)
    return best_cue(run)[0] == "timbre"


def may_be_produced(run: Run) -> bool:
    """Whether a `surveyed` run's spatial cue is one that a song could give too.

    A singer and a band may be panned apart, and a mix may be nearly as wide as a room.
    """
    directions, (channels, samples) = run.known.directions, run.audio.shape
    if directions is None or channels != 2 or samples < _SONG_SECONDS * run.rate:
        return False
    if directions.panned:
        return directions.sources < _ENSEMBLE or directions.explained < _BARE
    return any(0.5 < one.chances.get("room", 0) < _SURELY_A_ROOM for one in run.known.decisions)
