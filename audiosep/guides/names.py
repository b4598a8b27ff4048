"""Names from a user's files become names of stems, and so of files."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import count

from audiosep.errors import InputError
from audiosep.preset.schema.base import MAX_SOURCES

_LONGEST = 56


def identity(name: str) -> str:
    """The same for all the ways in which people type one name."""
    return unicodedata.normalize("NFKC", name).casefold().strip().rstrip(".:")


def check_count(names: int, where: object) -> None:
    if names >= MAX_SOURCES:
        raise InputError(
            f"{where}: there are {names} names, and the limit is {MAX_SOURCES - 1}; "
            "give what belongs together the same name."
        )


def stem_names(written: Sequence[str], unnamed: str, where: object) -> list[str]:
    """Names that are safe as files on any system, and numbered where they would be the same."""
    check_count(len(written), where)
    safe = [_safe(name) or unnamed for name in written]
    uses, names = Counter(name.casefold() for name in safe), []
    for name in safe:
        if uses[name.casefold()] > 1:
            name = next(new for k in count(1) if (new := f"{name}_{k}").casefold() not in uses)
            uses[name.casefold()] = 1
        names.append(name)
    return names


def _safe(name: str) -> str:
    """Letters and digits of any script, with single spaces, dots, dashes or underscores inside."""
    kept = "".join(
        c if unicodedata.category(c)[0] in "LMN" or c in "_.-" else " "
        for c in unicodedata.normalize("NFC", name)
    )
    return " ".join(kept.split()).lstrip(" .-")[:_LONGEST].rstrip(" .-")
