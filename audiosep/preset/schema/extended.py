"""Keys of a method from another package: its function's keyword-only arguments."""

import inspect
import sys
from typing import Annotated, Any

from msgspec import Meta, defstruct

from audiosep.preset.extensions import Extension
from audiosep.preset.schema.base import Preset, Table, key

_TYPES: dict[type, tuple[Any, str]] = {
    bool: (bool, "true or false"),
    int: (int, "a whole number"),
    float: (Annotated[float, Meta(ge=-sys.float_info.max, le=sys.float_info.max)], "a number"),
    str: (str, "text"),
}


class Extended(Preset, frozen=True):
    options: Table = Table()


def schema_for(name: str, method: Extension) -> type[Preset]:
    """Each key in the table `options` takes values of the type of its default."""
    with method.blamed("failed to show its arguments"):
        arguments = inspect.signature(method.code).parameters.values()
    fields = []
    for one in arguments:
        if one.kind is one.KEYWORD_ONLY:
            if type(one.default) not in _TYPES:
                raise method.error(f"has no bool, int, float or str as the default of '{one.name}'")
            kind, words = _TYPES[type(one.default)]
            fields.append(
                (one.name, Annotated[kind, key("", extra={"accepts": words})], one.default)
            )
    options = defstruct("Options", fields, bases=(Table,), frozen=True)
    own = [("options", options, options())]
    return defstruct(name, own, bases=(Extended,), frozen=True, tag=name)  # type: ignore[return-value]
