"""Quality gates on an evaluation report."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

import msgspec

from audiosep.errors import InputError, PresetError
from audiosep.files.report import Report, read_report
from audiosep.files.text import HEADINGS
from audiosep.metrics.names import canonical
from audiosep.metrics.scorer import SILENT_REFERENCE

_MEAN = "mean"
"""Stands for the track in the failure of a gate on the mean."""


class _Stem(msgspec.Struct):
    reference: str
    sdr: float | None
    isr: float | None = None
    sir: float | None = None
    sar: float | None = None
    si_sdr: float | None = None


class _Track(msgspec.Struct):
    name: str
    stems: list[_Stem]


class Baseline(msgspec.Struct):
    """The part of an earlier report that gates read."""

    mode: str
    tracks: list[_Track]


def read_baseline(path: Path, mode: str) -> Baseline:
    """The scores in a report of `evaluate --json` or of `separate --reference`."""
    report = read_report(path)
    if isinstance(scores := report.get("scores"), dict):
        report = {"mode": scores.get("mode"), "tracks": [scores]}
    try:
        baseline = msgspec.convert(report, Baseline)
    except msgspec.ValidationError as error:
        raise InputError(
            f"{path}: cannot use this as a baseline ({error}); make one with evaluate --json."
        ) from None
    if not any(stem.sdr is not None for track in baseline.tracks for stem in track.stems):
        raise InputError(f"{path}: the baseline has no scores; make one with evaluate --json.")
    if baseline.mode != mode:
        raise PresetError(f"{path} holds {baseline.mode} scores; use --mode {baseline.mode}.")
    return baseline


def below(report: Report, least: float | None, least_mean: float | None) -> Iterator[Report]:
    """Failures of `--min-sdr` and `--min-mean-sdr`. What has no score fails both.

    A silent reference has nothing to reach, unless all are silent.
    """
    if least is None and least_mean is None:
        return
    for name in report["unmatched_reference_tracks"]:
        yield _failure(name, None, "the track has no estimates")
    for track in report["tracks"]:
        for name in track["unmatched_references"]:
            yield _failure(track["name"], name, "the stem has no estimate")
        sounding = [s for s in track["stems"] if s["reasons"].get("sdr") != SILENT_REFERENCE]
        for stem in sounding or track["stems"]:
            if stem["sdr"] is None:
                cause = f"SDR is undefined: {stem['reasons']['sdr']}"
                yield _failure(track["name"], stem["reference"], cause)
            else:
                yield from _under(track["name"], stem["reference"], stem["sdr"], least)
    yield from _under(_MEAN, None, report["mean"]["sdr"], least_mean)


def regressions(
    report: Report, baseline: Baseline, tolerance: float, figures: Sequence[str], *, on_mean: bool
) -> Iterator[Report]:
    """Failures of `--baseline`: `figures` that fell too far, became undefined or vanished.

    Means are over the stems that both have, so that a new track can neither hide a drop nor be one.
    """
    pairs: dict[str, list[tuple[float, float]]] = {name: [] for name in figures}
    tracks = {canonical(track["name"]): track for track in report["tracks"]}
    for before in baseline.tracks:
        track = tracks.get(canonical(before.name))
        if report["single_track"] and len(baseline.tracks) == len(tracks) == 1:
            [track] = tracks.values()
        if track is None:
            yield _failure(before.name, None, "the track is in the baseline, but has vanished")
            continue
        stems = {canonical(stem["reference"]): stem for stem in track["stems"]}
        for old in before.stems:
            where = track["name"], old.reference
            if (new := stems.get(canonical(old.reference))) is None:
                yield _failure(*where, "the stem is in the baseline, but has vanished")
                continue
            for name in figures:
                was, now = getattr(old, name), new[name]
                if was is not None and now is None:
                    cause = f"was {was:.2f} dB, and is now undefined: {new['reasons'][name]}"
                    yield _failure(*where, f"{HEADINGS[name]} {cause}")
                elif was is not None and on_mean:
                    pairs[name].append((was, now))
                elif was is not None:
                    yield from _fallen(*where, name, was, now, tolerance)
    for name, both in pairs.items():
        if both:
            was, now = map(fmean, zip(*both, strict=True))
            yield from _fallen(_MEAN, None, name, was, now, tolerance)


def _under(
    track: str, stem: str | None, sdr: float | None, least: float | None
) -> Iterator[Report]:
    if sdr is not None and least is not None and (drop := least - sdr) > 0:
        cause = f"SDR is {sdr:.2f} dB, {drop:.2f} dB under the minimum of {least:g}"
        yield _failure(track, stem, cause, drop)


def _fallen(
    track: str, stem: str | None, figure: str, was: float, now: float, tolerance: float
) -> Iterator[Report]:
    if (drop := round(was - now, 4)) > tolerance:
        cause = f"fell by {drop:.2f} dB, from {was:.2f} to {now:.2f} (tolerance {tolerance:g})"
        yield _failure(track, stem, f"{HEADINGS[figure]} {cause}", drop)


def _failure(track: str, stem: str | None, cause: str, drop: float | None = None) -> Report:
    message = f"{track}, {stem}: {cause}." if stem else f"{track}: {cause}."
    return {"track": track, "stem": stem, "drop": drop and round(drop, 4), "message": message}
