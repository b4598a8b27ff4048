"""Score stems on disk, for one track or a data set."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from statistics import fmean

from audiosep import __version__
from audiosep.api.evaluation import VARIANTS, evaluate
from audiosep.checks import conform
from audiosep.errors import InputError, PresetError
from audiosep.files.decode import Excerpt, Recording, read_audio
from audiosep.files.report import FORMAT, Report
from audiosep.files.stems import Track, Tracks, find_tracks
from audiosep.metrics.scorer import FIGURES, Mode
from audiosep.runtime.signal import Signal


def evaluate_paths(
    reference: Path,
    estimate: Path,
    mode: Mode,
    mixture: Path | None = None,
    progress: Callable[[float, str], None] | None = None,
) -> Report:
    """The report on every track. One that cannot be scored is listed, and the rest go on."""
    true, guessed = find_tracks(reference), find_tracks(estimate)
    if mixture and len(true.tracks) > 1:
        raise PresetError("--mixture is for one track; put a mixture file in each track's folder.")
    pairs = _pair_tracks(true, guessed)
    tracks, failures = [], []
    for done, (one, other) in enumerate(pairs):
        if progress:
            progress(done / len(pairs), one.name)
        try:
            tracks.append(_score(one._replace(mixture=mixture or one.mixture), other, mode))
        except InputError as error:
            failures.append({"track": one.name, "error": str(error)})
    stems = [stem for track in tracks for stem in track["stems"]]
    defined = {name: [s[name] for s in stems if s[name] is not None] for name in FIGURES}
    used = [track for pair in pairs for track in pair]
    return {
        "format": FORMAT,
        "version": __version__,
        "mode": mode,
        "variant": VARIANTS[mode],
        "reference": str(reference),
        "estimate": str(estimate),
        "single_track": true.single,
        "tracks": tracks,
        "mean": {name: round(fmean(v), 4) if v else None for name, v in defined.items()},
        "unmatched_reference_tracks": [one.name for one in true.tracks if one not in used],
        "unmatched_estimate_tracks": [one.name for one in guessed.tracks if one not in used],
        "failures": failures,
    }


def read_references(
    folder: Path, mixture: Path, recording: Recording, excerpt: Excerpt
) -> dict[str, Signal]:
    """The same excerpt of the true stems of `mixture`, checked against its `recording`."""
    found = find_tracks(folder)
    names = mixture.stem, mixture.resolve().parent.name
    track = found.tracks[0] if found.single else found.find(names[0]) or found.find(names[1])
    if track is None:
        raise InputError(f"{folder} has no folder '{names[0]}' with the true stems of {mixture}.")
    signals, _, _ = _alike(
        {mixture: recording}
        | {p: read_audio(p, excerpt._replace(track=None)) for p in track.stems.values()}
    )
    return {name: signals[path] for name, path in track.stems.items()}


def reference_files(folder: Path) -> list[Path]:
    """Those of every track, since one input's results may land among another's true stems."""
    tracks = find_tracks(folder).tracks
    return [path for one in tracks for path in (*one.stems.values(), one.mixture) if path]


def _pair_tracks(true: Tracks, guessed: Tracks) -> list[tuple[Track, Track]]:
    if (true.single or guessed.single) and len(true.tracks) == len(guessed.tracks) == 1:
        return [(true.tracks[0], guessed.tracks[0])]
    return [(one, other) for one in true.tracks if (other := guessed.find(one.name))]


def _score(true: Track, guessed: Track, mode: Mode) -> Report:
    paths = [*true.stems.values(), *guessed.stems.values(), *filter(None, [true.mixture])]
    signals, rate, warnings = _alike({path: read_audio(path) for path in paths})
    scores = evaluate(
        {name: signals[path] for name, path in true.stems.items()},
        {name: signals[path] for name, path in guessed.stems.items()},
        rate,
        mode=mode,
        mixture=signals[true.mixture] if true.mixture else None,
    )
    track = {"name": true.name, **asdict(scores), "warnings": warnings + scores.warnings}
    del track["variant"]
    return track


def _alike(files: dict[Path, Recording]) -> tuple[dict[Path, Signal], int, list[str]]:
    """The audio, made to agree with the first file's; its rate; and warnings."""
    first, (_, rate, _) = next(iter(files.items()))
    for path, (_, other, _) in files.items():
        if other != rate:
            raise InputError(f"{path} is at {other} Hz, but {first} is at {rate} Hz; resample one.")
    signals, warnings = conform({str(path): one.audio for path, one in files.items()}, rate)
    doubts = [f"{path}: {doubt}" for path, one in files.items() for doubt in one.warnings]
    return dict(zip(files, signals, strict=True)), rate, doubts + warnings
