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


def preset_for(options: Options, guides: Sequence[Guide], channels: int) -> str:
    """The preset to run. Stems that it cannot give are refused now, and not after the work."""
    added = ["reverb"] * options.dereverb
    if not (wanted := [one for one in _wanted(options) if not _find(one, added)]):
        return options.preset
    preset = resolve(options.preset, options.overrides).preset
    count = preset.count
    if preset.method == "auto" and not (guides or count):
        for name in _NAMING:
            if all(_find(one, resolve(name).preset.stems) for one in wanted):
                return options.preset if name == "vocals" and channels == 1 else name
    if preset.method == "auto" and guides:
        preset = resolve(guides[0].route[0]).preset
    elif preset.method == "auto" and not count and not all(map(_is_numbered, wanted)):
        sets = "; or ".join(", ".join(resolve(name).preset.stems) for name in _NAMING)
        every = [stem for name in _NAMING for stem in resolve(name).preset.stems]
        if strangers := [one for one in wanted if not _find(one, every)]:
            raise _missing(strangers[0], [f"{sets}; or with -n, source_1 and so on"])
        raise PresetError(f"no preset gives {' and '.join(wanted)} at once; choose from {sets}.")
    known = [*preset.stems, *(name for guide in guides for name in guide.names)]
    if not (known or count is None):
        known = [f"source_{k + 1}" for k in range(count)]
    for one in wanted:
        closed = preset.stems or (count and not guides and canonical(one) != "noise")
        if not _find(one, known) and (closed or not _is_numbered(one)):
            raise _missing(one, [*(known or ["source_1", "source_2", "and so on"]), *added])
    return options.preset


def _is_numbered(name: str) -> bool:
    """Whether such a stem depends on what is found in the recording."""
    return bool(re.fullmatch(r"source_\d+|noise|other(_\d+)?", canonical(name)))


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
