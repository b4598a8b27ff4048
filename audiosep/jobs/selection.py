"""`--only` and `--two-stems`: write fewer stems than were separated."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from audiosep.errors import PresetError
from audiosep.guides import Guide
from audiosep.jobs.task import Options
from audiosep.metrics.names import canonical
from audiosep.preset.resolve import resolve
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Lazy, Signal

_NAMING = ("vocals", "band", "drums", "denoise", "dereverb")
"""The presets that a stem's name stands for. The first that gives it is meant."""

_UNFORESEEN = re.compile(r"source_\d+|noise|other(_\d+)?")
"""Stems that depend on what is found in the recording."""


def preset_for(options: Options, guides: Sequence[Guide], channels: int) -> str:
    """The preset to run. Stems that it cannot give are refused now, and not after the work."""
    added = ["reverb"] * options.dereverb
    if not (wanted := [one for one in _wanted(options) if not _find(one, added)]):
        return options.preset
    preset = resolve(options.preset, options.overrides).preset
    if preset.method == "auto" and not (guides or preset.count):
        for name in _NAMING:
            if all(_find(one, resolve(name).preset.stems) for one in wanted):
                return options.preset if name == "vocals" and channels == 1 else name
    if preset.method == "auto" and guides:
        preset = resolve(guides[0].route[0]).preset
    known = [*preset.stems, *(name for guide in guides for name in guide.names)]
    for one in wanted:
        if _find(one, known) or (not preset.stems and _UNFORESEEN.fullmatch(canonical(one))):
            continue
        if known or preset.method == "auto":
            raise _missing(one, [*(known or ["source_1", "source_2", "and so on"]), *added])
    return options.preset


def select(stems: dict[str, Signal], options: Options) -> dict[str, Signal]:
    if options.two_stems:
        name = _require(options.two_stems, stems)
        stems = {name: stems[name], f"no_{name}": _without(name, stems)}
    kept = [_require(one, stems) for one in options.only]
    return {name: stem for name, stem in stems.items() if name in kept or not kept}


def _wanted(options: Options) -> list[str]:
    """The stems that the separation itself must give."""
    if not options.two_stems:
        return list(options.only)
    for one in options.only:
        _require(one, [options.two_stems, f"no_{options.two_stems}"])
    return [options.two_stems]


def _without(name: str, stems: dict[str, Signal]) -> Lazy:
    """The sum of the other stems."""
    channels, samples = stems[name].shape

    def fetch(start: int, stop: int) -> Real:
        silence = np.zeros((channels, stop - start), np.float32)
        return sum((stem[:, start:stop] for one, stem in stems.items() if one != name), silence)

    return Lazy((channels, samples), fetch)


def _find(wanted: str, names: Collection[str]) -> str | None:
    return next((name for name in names if canonical(name) == canonical(wanted)), None)


def _require(wanted: str, names: Collection[str]) -> str:
    if found := _find(wanted, names):
        return found
    raise _missing(wanted, names)


def _missing(wanted: str, names: Collection[str]) -> PresetError:
    return PresetError(f"there is no stem '{wanted}'; choose from {', '.join(names)}.")
