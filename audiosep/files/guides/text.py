"""Text whose encoding is not stated."""

import codecs
import re
from pathlib import Path

from audiosep.errors import InputError

_WIDE = re.compile("[^\0-\x7f]")
_KANA = re.compile("[\u3041-\u30ff]{2}")
_FOREIGN = re.compile("[^\0-\x7f]{3}|[\ufffd\x80-\x9f]")
"""Western European has few accents in a row. Other scripts, read as that, have little else."""


def decode_file(data: bytes, path: Path) -> tuple[str, list[str]]:
    """The text, with plain line ends, and a warning if its encoding was guessed."""
    encoding = "utf-8"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text, warnings = data.decode(encoding), []
    except UnicodeDecodeError:
        text, script = _legacy(data)
        warnings = [f"{path} is not UTF-8, so its names were read as {script}."]
        mended = data.decode(encoding, "replace")
        if script != "Japanese" and 2 * mended.count("\ufffd") <= len(_WIDE.findall(mended)):
            text, warnings = mended, [f"{path} has a few bytes that are no text; check its names."]
    if "\0" in text:
        raise InputError(f"{path}: this is not text; export the labels as text, RTTM or CSV.")
    return re.sub("\r\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a")), warnings


def decode_names(names: list[bytes]) -> list[str]:
    """Short texts that one program wrote. One in a script that cannot be told is empty."""
    script, found = _legacy(b"\n".join(names))[1], []
    for name in names:
        try:
            found.append(name.decode())
        except UnicodeDecodeError:
            text = name.decode("cp932" if script == "Japanese" else "cp1252", "replace")
            found.append("" if script != "Japanese" and _FOREIGN.search(text) else text)
    return found


def _legacy(data: bytes) -> tuple[str, str]:
    """The text and its script. Few other bytes are valid Shift JIS with kana in a row."""
    try:
        if _KANA.search(text := data.decode("cp932")):
            return text, "Japanese"
    except UnicodeDecodeError:
        pass
    return data.decode("cp1252", "replace"), "Western European"
