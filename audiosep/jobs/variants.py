"""What `compare` sets side by side: each preset with each combination of the swept values."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

from audiosep.errors import PresetError
from audiosep.preset import catalogue
from audiosep.preset.keys import spell
from audiosep.preset.resolve import parse_override, resolve


class Variant(NamedTuple):
    preset: str
    settings: dict[str, Any]

    def label(self, keys: Sequence[str]) -> str:
        """The preset, and the values of those `keys`."""
        shown = {key: self.settings[key] for key in keys if key in self.settings}
        words = (f"{k}={v if isinstance(v, str) else spell(v)}" for k, v in shown.items())
        return " ".join([self.preset, *words])


def parse_sweep(text: str) -> tuple[str, list[Any]]:
    """Split `KEY=A,B`. A comma in brackets or quotes is part of a value."""
    key, _, rest = (part.strip() for part in text.partition("="))
    words, depth, quote = [""], 0, ""
    for letter in rest:
        if letter in "'\"" and quote in ("", letter):
            quote = "" if quote else letter
        depth += 0 if quote else (letter == "[") - (letter == "]")
        if letter == "," and not (depth or quote):
            words.append("")
        else:
            words[-1] += letter
    if not key or not all(map(str.strip, words)):
        raise PresetError(f"--sweep {text}: write KEY=A,B, as in --sweep fit.iterations=10,50.")
    return key, [parse_override(f"{key}={word}")[1] for word in words]


def variants_of(
    presets: Sequence[str], sweeps: Sequence[tuple[str, list[Any]]], common: Mapping[str, Any]
) -> list[Variant]:
    """All of them, checked. The last sweep changes fastest, and the preset slowest."""
    keys = [key for key, _ in sweeps]
    if twice := [key for key in keys if keys.count(key) + (key in common) > 1]:
        raise PresetError(f"'{twice[0]}' is given twice; put all its values in one --sweep.")
    variants = list[Variant]()
    for preset, *values in product(presets, *(values for _, values in sweeps)):
        variant = Variant(preset, {**common, **dict(zip(keys, values, strict=True))})
        try:
            _check(variant)
        except PresetError as error:
            raise PresetError(
                f"{variant.label(keys)}: {str(error).removeprefix('--set: ')}"
            ) from None
        if variant in variants:
            raise PresetError(f"{variant.label(keys)} is given twice; name it once.")
        variants.append(variant)
    return variants


def _check(variant: Variant) -> None:
    for key, value in resolve(*variant).deferred.items():
        if not any(_takes(name, key, value) for name in catalogue.names()):
            raise PresetError(f"no preset that auto chooses takes {spell(value)} for '{key}'.")
    for key in variant.settings:
        if key.partition(".")[0] == "train":
            raise PresetError(f"'{key}' is for train-bases; train the bases again.")


def _takes(preset: str, key: str, value: object) -> bool:
    with suppress(PresetError):
        return not resolve(preset, {key: value}).deferred
    return False
