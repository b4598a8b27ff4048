"""From a preset's name, file or tables, and overrides, to checked settings."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from audiosep.errors import PresetError
from audiosep.preset import catalogue
from audiosep.preset.keys import Key, keys_near, keys_of, nearest, schema_of, spell
from audiosep.preset.schema import METHODS
from audiosep.preset.schema.base import FORMAT, NAME, Preset

PresetLike = str | PathLike[str] | Mapping[str, Any]

_ROUTED = (
    "cascade",
    "nmf2d",
    "gaussian",
    "room",
    "supervised",
    "exemplar",
    "labelled",
    "scored",
    "guided",
)
"""The methods of the presets that `auto` chooses."""


class Resolved(NamedTuple):
    """Checked settings, and what to call them."""

    name: str
    preset: Preset
    deferred: dict[str, Any]
    """Overrides of `auto`, which wait for the preset that it chooses."""
    given: tuple[str, ...] = ()
    """The keys that the user set: overrides, and those of their own presets that differ."""


class _Setting(NamedTuple):
    value: Any
    origin: str


def resolve(source: PresetLike, overrides: Mapping[str, Any] | None = None) -> Resolved:
    """Follow `extends`, apply `overrides` (dotted keys or tables), and check the result."""
    if isinstance(source, Mapping):
        name, settings = "custom", _inherit(source, "preset", Path(), ())
    else:
        path = catalogue.locate(source if isinstance(source, str) else Path(source))
        name, settings = _label(path), _load(path, ())
    extra = {key: _Setting(value, "--set") for key, value in _flatten(overrides or {})}
    _anchor_files(extra, Path())
    method = _method(settings | extra, name)
    deferred = {}
    if method == "auto":
        routed = {name: key for one in _ROUTED for name, key in keys_of(one).items()}
        deferred = {key: extra.pop(key) for key in list(extra) if key not in ("method", "sources")}
        for key, setting in deferred.items():
            _require_known(key, setting, routed, "any preset that auto chooses")
    settings |= extra

    tables: dict[str, Any] = {"method": method}
    given, shipped = [], catalogue.names()
    for key, setting in settings.items():
        if key != "method":
            known = keys_near(key, method)
            _require_known(key, setting, known, f"{name} (method {method})")
            *parents, leaf = key.split(".")
            if not all(re.fullmatch(NAME, parent) for parent in parents):
                raise PresetError(
                    f"{setting.origin}: '{key}': a name has only letters, digits, spaces, - and _."
                )
            table = tables
            for parent in parents:
                table = table.setdefault(parent, {})
            table[leaf] = _checked(key, setting, known[key])
            # A preset that was printed in full has every key, mostly at its default.
            differs = msgspec.convert(table[leaf], known[key].type) != known[key].default
            if key in extra or (setting.origin not in shipped and differs):
                given.append(key)
    preset: Preset = msgspec.convert(tables, schema_of(method))
    if fault := next(preset.faults(), None):
        raise PresetError(f"{name}: {fault}")
    return Resolved(name, preset, {key: one.value for key, one in deferred.items()}, tuple(given))


def parse_override(text: str) -> tuple[str, Any]:
    """Split `KEY=VALUE`. The value is TOML, but a word needs no quotes."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise PresetError(f"--set {text}: write KEY=VALUE, as in --set fit.iterations=50.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def as_tables(preset: Preset) -> dict[str, Any]:
    """Every setting, as plain data that `resolve` takes back."""
    return json.loads(msgspec.json.encode(preset))


def files_of(preset: Preset) -> list[Path]:
    """Those that its factors start from."""
    settings = _flatten(as_tables(preset))
    return [Path(value) for key, value in settings if key.endswith(".file") and value]


def as_toml(preset: Preset) -> str:
    """Every setting, as a preset that stands alone."""
    lines, table = [], ""
    for key, value in sorted(_flatten(as_tables(preset)), key=lambda item: "." in item[0]):
        *parents, leaf = key.split(".")
        parent = ".".join(p if re.fullmatch(r"[\w-]+", p, re.ASCII) else spell(p) for p in parents)
        if parent != table:
            lines += ["", f"[{(table := parent)}]"]
        lines.append(f"{leaf} = {spell(value)}")
    return "\n".join(lines) + "\n"


def _label(path: Path) -> str:
    return path.stem if path.parent == catalogue.FOLDER else str(path)


def _load(path: Path, children: tuple[Path, ...]) -> dict[str, _Setting]:
    if path.resolve() in children:
        raise PresetError(f"{path}: 'extends' leads back to this file; remove one link.")
    return _inherit(catalogue.read(path), _label(path), path.parent, (*children, path.resolve()))


def _inherit(
    tables: Mapping[str, Any], origin: str, folder: Path, children: tuple[Path, ...]
) -> dict[str, _Setting]:
    own = {key: _Setting(value, origin) for key, value in _flatten(tables)}
    _anchor_files(own, folder)
    version = tables.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise PresetError(f"{origin}: preset format {version} needs a newer audiosep; upgrade it.")
    if "extends" not in own:
        return own
    parent = own.pop("extends").value
    if not isinstance(parent, str):
        raise PresetError(f"{origin}: 'extends' must be a preset's name or path, in quotes.")
    try:
        path = catalogue.locate(parent, folder)
    except PresetError as error:
        raise PresetError(f"{origin}: 'extends': {error}") from None
    return _load(path, children) | own


def _anchor_files(settings: dict[str, _Setting], folder: Path) -> None:
    for key, (value, origin) in settings.items():
        if key.endswith(".file") and value and isinstance(value, str):
            settings[key] = _Setting(str((folder / value).absolute()), origin)


def _flatten(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tables.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value.tolist() if hasattr(value, "tolist") else value  # NumPy.


def _method(settings: dict[str, _Setting], name: str) -> str:
    choices = ", ".join(map(spell, METHODS))
    if "method" not in settings:
        for key in settings:
            if meant := get_close_matches(key.lower(), ["method", "extends"], 1):
                raise PresetError(f"{name}: '{key}' is not a key; the nearest is '{meant[0]}'.")
        raise PresetError(f"{name}: give 'extends' a preset's name, or 'method' one of {choices}.")
    value, origin = settings["method"]
    if not isinstance(value, str):
        raise PresetError(f"{origin}: 'method' must be one of {choices}, not {spell(value)}.")
    try:
        schema_of(method := value.strip().lower())
    except PresetError as error:
        raise PresetError(f"{origin}: {error}") from None
    return method


def _require_known(key: str, setting: _Setting, known: dict[str, Key], owner: str) -> None:
    if key not in known:
        raise PresetError(
            f"{setting.origin}: '{key}' is not a key of {owner}; "
            f"the nearest is '{nearest(key, list(known))}'."
        )


def _checked(name: str, setting: _Setting, key: Key) -> Any:
    """The value, or what was plainly meant: 8 for 8.0, "full" for "Full", a list for 64 or a,b."""
    value = setting.value
    readings = [value]
    if isinstance(value, float) and value.is_integer():
        readings.append(int(value))
    if isinstance(value, str):
        readings.append(value.strip().lower())
        readings.append([word.strip() for word in value.lower().strip(" []").split(",")])
    for reading in readings + [[one] for one in readings]:
        if key.check(reading):
            return reading
    raise PresetError(f"{setting.origin}: '{name}' must be {key.accepts}, not {spell(value)}.")
