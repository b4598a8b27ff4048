"""`--name`: the stems' file names, from a template."""

import re
from pathlib import Path

from audiosep.errors import PresetError
from audiosep.files.inputs import is_audio

_FIELD = re.compile(r"\{(track|stem)\}")
_UNFIT = re.compile(r'[/\\:*?"<>|\x00-\x1f]|^\.')
"""What some system forbids in a file's name, or hides."""


def check_template(template: str, *, single: bool) -> None:
    """A `single` stem needs no name of its own."""
    rest = _FIELD.sub("_", template)
    if "{" in rest or "}" in rest or not rest.strip():
        cause = "may hold only the fields {track} and {stem}"
    elif unfit := _UNFIT.search(rest):
        cause = f"names a file in the track's folder, so it cannot have {unfit[0]!r} there"
    elif is_audio(Path(rest)):
        cause = "takes no extension, since --format adds that"
    elif "{stem}" not in template and not single:
        cause = "needs {stem}, or the stems would share a file"
    else:
        return
    raise PresetError(f"--name {template!r} {cause}; try '{{track}}_{{stem}}'.")


def filled(template: str, track: str, stem: str) -> str:
    return _FIELD.sub(lambda field: track if field[1] == "track" else stem, template)
