"""Messages are written for the command, and name its flags. The library's name its arguments."""

import re
from collections.abc import Callable
from dataclasses import is_dataclass, replace
from functools import cache, wraps
from typing import ParamSpec, TypeVar

from audiosep.errors import AudiosepError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_SAME_NAME = (
    *("bases", "exemplar", "labels", "midi", "guide", "name", "seed", "strength"),
    *("loudness", "mono", "force"),
)
_IN_THE_LIBRARY = {
    "take less with --duration": "pass less audio",
    "leave out -n and 'sources'": "leave out `sources`",
    "--rate": "`to_rate`",
    "--set": "`overrides`",
    "-n": "`sources`",
    "-p": "`preset`",
    "--save-model": "`save_model`",
    "train-bases": "`train_bases`",
    "estimate-order": "`estimate_order`",
} | {f"--{name}": f"`{name}`" for name in _SAME_NAME}

_PROSE = ("warnings", "notes", "reason")
"""The fields of a result that are sentences."""


def in_library_terms(text: str) -> str:
    """What stands in quotes is the user's own, and is left."""
    flags = "|".join(map(re.escape, _IN_THE_LIBRARY))
    pattern = rf"""(?<![^\s(])(?:'[^']*'|"[^"]*"|({flags})(?=[.,:;)]?(?:\s|$)))"""
    return re.sub(pattern, lambda found: _IN_THE_LIBRARY.get(found[1], found[0]), text)


@cache
def exported(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """`function` as the library offers it, with its errors and warnings `in_library_terms`."""

    if isinstance(function, type):
        return function

    @wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        try:
            result = function(*args, **kwargs)
        except AudiosepError as error:
            error.args = (in_library_terms(str(error)),)
            raise
        if not is_dataclass(result) or isinstance(result, type):
            return result
        said = {name: _reworded(getattr(result, name)) for name in _PROSE if hasattr(result, name)}
        return replace(result, **said) if said else result

    call.__module__ = "audiosep"  # Where pickle must look for it.
    return call


def _reworded(prose: str | list[str]) -> str | list[str]:
    return in_library_terms(prose) if isinstance(prose, str) else [*map(in_library_terms, prose)]
