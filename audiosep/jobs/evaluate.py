"""Score stems on disk, for one track or a data set."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from statistics import fmean

from audiosep import __version__
from audiosep.api.checks import as_channels, conform
from audiosep.api.evaluation import FIGURES, VARIANTS, Mode, evaluate
from audiosep.errors import InputError, PresetError
from audiosep.files.audio import read_audio
from audiosep.files.report import FORMAT, Report
from audiosep.files.stems import Track, Tracks, find_tracks
from audiosep.runtime.arrays import Real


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


def read_references(folder: Path, mixture: Path, audio: Real, rate: int) -> dict[str, Real]:
    """The true stems of `mixture`, checked against its `audio` (sample, channel)."""
    found = find_tracks(folder)
    names = mixture.stem, mixture.resolve().parent.name
    track = found.tracks[0] if found.single else found.find(names[0]) or found.find(names[1])
    if track is None:
        raise InputError(f"{folder} has no folder '{names[0]}' with the true stems of {mixture}.")
    signals, _, _ = _read_alike(list(track.stems.values()), {mixture: (audio, rate)})
    return {name: signals[path] for name, path in track.stems.items()}


def _pair_tracks(true: Tracks, guessed: Tracks) -> list[tuple[Track, Track]]:
    if (true.single or guessed.single) and len(true.tracks) == len(guessed.tracks) == 1:
        return [(true.tracks[0], guessed.tracks[0])]
    return [(one, other) for one in true.tracks if (other := guessed.find(one.name))]


def _score(true: Track, guessed: Track, mode: Mode) -> Report:
    paths = [*true.stems.values(), *guessed.stems.values(), *filter(None, [true.mixture])]
    signals, rate, warnings = _read_alike(paths, {})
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


def _read_alike(
    paths: list[Path], known: dict[Path, tuple[Real, int]]
) -> tuple[dict[Path, Real], int, list[str]]:
    """Audio (sample, channel) that agrees with the first file, its rate, and warnings."""
    files = known | {path: read_audio(path) for path in paths}
    first, (_, rate) = next(iter(files.items()))
    for path, (_, other) in files.items():
        if other != rate:
            raise InputError(f"{path} is at {other} Hz, but {first} is at {rate} Hz; resample one.")
    labelled = {str(path): as_channels(audio, rate, path) for path, (audio, _) in files.items()}
    signals, warnings = conform(labelled, rate)
    return {path: one.T for path, one in zip(files, signals, strict=True)}, rate, warnings
