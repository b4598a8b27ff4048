"""Where presets come from: the ones shipped, by name, and the user's files."""

import codecs
import fnmatch
import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from audiosep.errors import PresetError

_PACKAGE = Path(__file__).parents[1]

FOLDER = _PACKAGE / "presets" if (_PACKAGE / "presets").is_dir() else _PACKAGE.parent / "presets"
"""Inside the package in a wheel, and beside it in a checkout."""

GROUPS = {
    "Everyday jobs": "auto vocals band drums denoise dereverb room meeting panned timbre",
    "With a guide": "labelled scored guided supervised exemplar",
    "Ozerov, Vincent and Bimbot: FASST": "fasst-* mnmf*",
    "Al Tmeme": "gem-nmf2d* kwntf2d* ntf* semi-exemplar exemplar-*",
    "King": "nmf plca* cmf* cplca*",
    "Woo and others; Gao, Woo and Dlay": "nmf2d beta-nmf2d* emd-nmf2d*",
}
"""Patterns of names, in the order in which they are listed."""

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def names() -> list[str]:
    """The shipped presets."""
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def grouped() -> dict[str, list[str]]:
    """The same, under their headings."""
    return {
        heading: [name for pattern in patterns.split() for name in fnmatch.filter(names(), pattern)]
        for heading, patterns in GROUPS.items()
    }


def locate(preset: str | Path, folder: Path = Path()) -> Path:
    """The file of a shipped preset's name, or of a path taken from `folder`."""
    if isinstance(preset, str) and preset.strip().lower() in names():
        return FOLDER / f"{preset.strip().lower()}.toml"
    path = folder / preset
    if isinstance(preset, Path) or path.suffix or len(Path(preset).parts) > 1 or path.is_file():
        return path
    close = get_close_matches(preset.lower(), names(), 1)
    guess = f"; did you mean '{close[0]}'?" if close else "."
    raise PresetError(f"There is no preset '{preset}'{guess} 'audiosep presets' lists them all.")


def text(path: Path) -> str:
    """The text of a file in UTF-8, or in UTF-16 or UTF-32 with a byte-order mark."""
    try:
        data = path.read_bytes()
        encoding = next((name for name in _MARKS if data.startswith(_MARKS[name])), "utf-8-sig")
        return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except OSError as error:
        raise PresetError(f"{path}: cannot read the preset ({error.strerror}).") from None
    except UnicodeDecodeError:
        raise PresetError(f"{path}: the preset is not Unicode text; save it as UTF-8.") from None


def read(path: Path) -> dict[str, Any]:
    """The tables in a TOML file."""
    try:
        return tomllib.loads(text(path))
    except tomllib.TOMLDecodeError as error:
        raise PresetError(f"{path}: the preset is not valid TOML: {error}.") from None
