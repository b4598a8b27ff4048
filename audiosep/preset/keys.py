"""The schema as a flat list of dotted keys, for checking presets and for the manual."""

import json
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

import msgspec
from msgspec import inspect

from audiosep.preset import extensions
from audiosep.preset.schema import METHODS
from audiosep.preset.schema.base import Preset, Table
from audiosep.preset.schema.extended import schema_for

ANY = "NAME"
"""Stands for a source's own name in a key."""


class Key(NamedTuple):
    """One setting."""

    type: Any
    default: Any

    @property
    def description(self) -> str:
        return str(self.type.__metadata__[-1].description)

    @property
    def accepts(self) -> str:
        """The valid values, in words."""
        return _words(inspect.type_info(self.type))

    def check(self, value: object) -> bool:
        try:
            msgspec.convert(value, self.type)
        except msgspec.ValidationError:
            return False
        return True


@cache
def schema_of(method: str) -> type[Preset]:
    """Installed packages are searched only for a `method` that is not built in."""
    return METHODS.get(method) or schema_for(method, extensions.load("method", method, (*METHODS,)))


@cache
def keys_of(method: str) -> dict[str, Key]:
    """The keys that `method` takes, by dotted name."""
    return dict(_walk(schema_of(method), ""))


def keys_near(key: str, method: str) -> dict[str, Key]:
    """The keys of `method`, with the name of the source that `key` speaks of filled in."""
    name = key.split(".")[1] if key.count(".") > 1 else ANY
    return {one.replace(ANY, name): value for one, value in keys_of(method).items()}


def nearest(word: str, choices: list[str]) -> str:
    """The choice most like `word`, which may also be a key under the wrong table."""
    leaves = {choice.rpartition(".")[2]: choice for choice in choices}
    word = word.lower()
    if close := get_close_matches(word, choices, 1, 0.85):
        return close[0]
    if close := get_close_matches(word.rpartition(".")[2], leaves, 1, 0.7):
        return leaves[close[0]]
    return get_close_matches(word, choices, 1, 0)[0]


def spell(value: object) -> str:
    """A value as TOML writes it."""
    return json.dumps(value, ensure_ascii=False, default=str)


def _walk(table: type[Table], prefix: str) -> Iterator[tuple[str, Key]]:
    hints = get_type_hints(table, include_extras=True)
    for field in msgspec.structs.fields(table):
        if isinstance(field.default, Table):
            yield from _walk(type(field.default), f"{prefix}{field.name}.")
        elif get_origin(hints[field.name]) is dict:
            yield from _walk(get_args(hints[field.name])[1], f"{prefix}{field.name}.{ANY}.")
        else:
            yield prefix + field.name, Key(hints[field.name], field.default)


def _words(info: inspect.Type) -> str:
    match info:
        case inspect.Metadata():
            return (info.extra or {}).get("accepts") or _words(info.type)
        case inspect.UnionType():
            return ", or ".join(map(_words, info.types))
        case inspect.LiteralType():
            return " or ".join(map(spell, info.values))
        case inspect.BoolType():
            return "true or false"
        case inspect.IntType() | inspect.FloatType():
            kind = "a whole number" if isinstance(info, inspect.IntType) else "a number"
            low = f"from {info.ge:g}" if info.ge is not None else f"above {info.gt:g}"
            return f"{kind} {low} " + ("up" if info.le is None else f"up to {info.le:g}")
        case inspect.VarTupleType():
            return (
                f"a list{' of one or more' * bool(info.min_length)}, each {_words(info.item_type)}"
            )
        case inspect.StrType(pattern=str()):
            return "a name of letters, digits, spaces and .-_ inside"
        case inspect.TupleType():
            return f"a list of {len(info.item_types)}, each {_words(info.item_types[0])}"
    return "text"
