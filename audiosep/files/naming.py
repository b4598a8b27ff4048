"""`--name`: the stems' file names, from a template."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from audiosep.errors import PresetError
from audiosep.files.inputs import is_audio

_FIELD = re.compile(r"\{(track|stem)\}")
_UNFIT = re.compile(r'[/\\:*?"<>|\x00-\x1f]|^\.')
"""What some system forbids in a file's name, or hides."""

_LONGEST = 255
"""Bytes of a file's name."""


def check_template(template: str, *, single: bool, tracks: bool = False) -> None:
    """A `single` stem needs no name of its own. For `tracks`, both fields are the track's name."""
    rest = _FIELD.sub("_", template)
    if "{" in rest or "}" in rest or not rest.strip():
        cause = "may hold only the fields {track} and {stem}"
    elif unfit := _UNFIT.search(rest):
        cause = f"names a file in the track's folder, so it cannot have {unfit[0]!r} there"
    elif is_audio(Path(rest)):
        cause = "takes no extension, since --format adds that"
    elif tracks and rest == template:
        cause = "needs {track}, or the tracks would share a file"
    elif "{stem}" not in template and not (single or tracks):
        cause = "needs {stem}, or the stems would share a file"
    else:
        return
    example = "{track}_clean" if tracks else "{track}_{stem}"
    raise PresetError(f"--name {template!r} {cause}; try '{example}'.")


def check_lengths(files: Iterable[str]) -> None:
    for file in files:
        if (size := len(os.fsencode(file))) > _LONGEST:
            raise PresetError(
                f"the name {file[:24]}...{file[-24:]} would have {size} bytes, and the limit is "
                f"{_LONGEST}; give a shorter --name."
            )


def filled(template: str, track: str, stem: str) -> str:
    return _FIELD.sub(lambda field: track if field[1] == "track" else stem, template)
