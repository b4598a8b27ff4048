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
from audiosep.files.layouts import (
    Track,
    Tracks,
    are_stems,
    find_tracks,
    flat,
    is_flat,
    mixed_as,
    references_for,
)
from audiosep.files.report import FORMAT, Report
from audiosep.metrics.names import canonical
from audiosep.metrics.scorer import FIGURES, Mode
from audiosep.runtime.signal import Signal


def find_both(
    reference: Path, estimate: Path, mixture: Path | None = None, layout: str | None = None
) -> tuple[Tracks, Tracks]:
    """The true tracks and the estimated ones. Each side helps to tell the other's layout.

    `mixture` is a file, or a folder of namesakes. `layout` says what a folder of files holds.
    """
    true, guessed = find_tracks(reference), find_tracks(estimate)
    mixtures = mixture if mixture and mixture.is_dir() else None
    heard = [Path(one.results.origin.path).parent for one in guessed.tracks if one.results]
    true = mixed_as(true, [mixtures] if mixtures else heard, f"give --mixture {reference}/")
    if layout or mixture:
        both = layout == "flat" or bool(mixtures and not layout)
    else:
        both = guessed.single and is_flat(true, estimate)
    if _has_recordings(true, guessed, both):
        true = flat(reference, mixtures)
    if _has_recordings(guessed, true, both):
        guessed = flat(estimate)
    if mixtures and not true.mixtures and true.layout != "flat":
        raise PresetError(f"--mixture {mixtures} is a folder, but {true.described()}")
    if mixtures and true.mixtures and not mixtures.samefile(true.mixtures[0]):
        raise PresetError(f"--mixture {mixtures} is not the set's own, {true.mixtures[0]}.")
    if mixture and not mixtures:
        if len(true.tracks) > 1:
            raise PresetError(
                "--mixture is for one track; put a mixture file in each track's folder."
            )
        true = true._replace(tracks=[true.tracks[0]._replace(mixture=mixture)])
    return true, guessed


def evaluate_tracks(
    true: Tracks, guessed: Tracks, mode: Mode, progress: Callable[[float, str], None] | None = None
) -> Report:
    """The report on every track. One that cannot be scored is listed, and the rest go on."""
    pairs = _pair_tracks(true, guessed)
    tracks, failures = [], []
    for done, (one, other) in enumerate(pairs):
        if progress:
            progress(done / len(pairs), one.name)
        try:
            tracks.append(score_track(one, other, mode))
        except InputError as error:
            failures.append({"track": one.name, "error": str(error)})
    stems = [stem for track in tracks for stem in track["stems"]]
    defined = {name: [s[name] for s in stems if s[name] is not None] for name in FIGURES}
    used = {id(track) for pair in pairs for track in pair}
    return {
        "format": FORMAT,
        "version": __version__,
        "mode": mode,
        "variant": VARIANTS[mode],
        "reference": str(true.path),
        "estimate": str(guessed.path),
        "layouts": {"reference": true.layout, "estimate": guessed.layout},
        "single_track": true.single,
        "tracks": tracks,
        "mean": {name: round(fmean(v), 4) if v else None for name, v in defined.items()},
        "unmatched_reference_tracks": [one.name for one in true.tracks if id(one) not in used],
        "unmatched_estimate_tracks": [one.name for one in guessed.tracks if id(one) not in used],
        "failures": failures,
    }


def score_track(true: Track, guessed: Track, mode: Mode) -> Report:
    paths = [*true.require_whole().stems.values(), *guessed.stems.values(), true.mixture]
    signals, rate, warnings = _alike({path: read_audio(path) for path in paths if path})
    scores = evaluate(
        {name: signals[path] for name, path in true.stems.items()},
        {name: signals[path] for name, path in guessed.stems.items()},
        rate,
        mode=mode,
        mixture=signals[true.mixture] if true.mixture else None,
    )
    track = {"name": true.name, **asdict(scores), "warnings": warnings + scores.warnings}
    del track["variant"]
    made = guessed.results
    return track | {"preset": made and made.preset, "seed": made and made.seed}


def read_references(
    folder: Path, mixture: Path, recording: Recording, excerpt: Excerpt
) -> dict[str, Signal]:
    """The same excerpt of the true stems of `mixture`, checked against its `recording`."""
    found = references_for(folder, [mixture])
    if not (track := found.tracks[0] if found.single else _of_mixture(found.by_name, mixture)):
        kind = "folder" if found.layout == "songs" else "file"
        raise InputError(
            f"{folder} has no {kind} '{mixture.stem}' with the true stems of {mixture}."
        )
    stems = track.require_whole().stems
    signals, _, _ = _alike(
        {mixture: recording}
        | {p: read_audio(p, excerpt._replace(track=None)) for p in stems.values()}
    )
    return {name: signals[path] for name, path in stems.items()}


def reference_files(folder: Path) -> list[Path]:
    """Those of every track, since one input's results may land among another's true stems."""
    return [path for one in find_tracks(folder).tracks for path in one.files]


def _has_recordings(found: Tracks, other: Tracks, told: bool) -> bool:
    """Whether a folder's files are recordings: it is `told`, or they have the `other`'s names."""
    track, names = found.tracks[0], other.by_name
    if not (found.single and found.path.is_dir()) or track.results:
        return False
    if told or other.single or canonical(track.name) in names or track.mixture:
        return told
    return not are_stems(track.stems) and any(canonical(name) in names for name in track.stems)


def _of_mixture(tracks: dict[str, Track], mixture: Path) -> Track | None:
    names = mixture.stem, mixture.absolute().parent.name, mixture.resolve().parent.name
    return next((tracks[key] for key in map(canonical, names) if key in tracks), None)


def _pair_tracks(true: Tracks, guessed: Tracks) -> list[tuple[Track, Track]]:
    """By name, or else by the name of the mixture that a report gives, if only one does."""
    if (true.single or guessed.single) and len(true.tracks) == len(guessed.tracks) == 1:
        return [(true.tracks[0], guessed.tracks[0])]
    known, estimates = true.by_name, {k: one for k, one in guessed.by_name.items() if one.stems}
    claims: dict[str, list[Track]] = {}
    for key, one in estimates.items():
        source = Path(one.results.origin.path) if one.results and key not in known else None
        if source and (own := _of_mixture(known, source)):
            claims.setdefault(canonical(own.name), []).append(one)
    estimates = {key: own[0] for key, own in claims.items() if len(own) == 1} | estimates
    return [(one, other) for one in true.tracks if (other := estimates.get(canonical(one.name)))]


def _alike(files: dict[Path, Recording]) -> tuple[dict[Path, Signal], int, list[str]]:
    """The audio, made to agree with the first file's; its rate; and warnings."""
    first, (_, rate, _) = next(iter(files.items()))
    for path, (_, other, _) in files.items():
        if other != rate:
            raise InputError(f"{path} is at {other} Hz, but {first} is at {rate} Hz; resample one.")
    signals, warnings = conform({str(path): one.audio for path, one in files.items()}, rate)
    doubts = [f"{path}: {doubt}" for path, one in files.items() for doubt in one.warnings]
    return dict(zip(files, signals, strict=True)), rate, doubts + warnings
