"""Praat's TextGrid. Its long and its short form are the same strings and numbers, in order."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from audiosep.errors import InputError
from audiosep.files.guides.labels.reading import Reading, either, seconds
from audiosep.files.guides.labels.speakers import are_names, are_prefixed, from_text, no_speakers
from audiosep.guides.labels import Label
from audiosep.preset.schema.base import MAX_SOURCES

_TOKEN = re.compile(r'"(?:[^"]|"")*+"|!.*|[^\s"=]+')
_CONTENT = re.compile(
    r"(?:^|[ _-]+)(?:words?|phones?|syllables?|sentences?|utterances?|text|transcript(?:ion)?)$",
    re.IGNORECASE,
)
"""The end of a tier's name that says what is written in it, as in `Ada - words`."""
_OF_NAMES = re.compile(
    r"(?:speaker|talker|turn|source|label|event)s?|diari[sz]ation", re.IGNORECASE
)
_UNNAMED = re.compile(
    r"(?:tier|default|annotation|segment|interval|sound)?s?[ _-]?\d*", re.IGNORECASE
)
_FEW = 5
"""So many short texts, all different, may still be names."""
_PAUSES = "", "sil", "sp", "silent", "silence", "<sil>", "<p:>", "<eps>", "#", "_"


def fits(text: str) -> bool:
    return '"ooTextFile' in text[:200]


def read(text: str, path: Path, recording: Sequence[str]) -> Reading:
    """Each tier is a speaker, unless one tier's intervals are named after them."""
    tiers = [(name, own) for name, own in _tiers(_Values(text, path)) if own]
    for name, own in tiers:
        cues = [("", label) for label in own]
        lone = len(tiers) == 1 and not _CONTENT.search(name)
        if lone or _OF_NAMES.fullmatch(name):
            if are_prefixed(own, path):
                return from_text(cues, path, bare=False)
            if _holds_names(name, [label.name for label in own], path):
                return Reading(cues)
    found = [
        ("", label._replace(name=speaker))
        for name, own in tiers
        if (speaker := _CONTENT.sub("", name[:200]))
        for label in own
    ]
    if tiers and not found:
        if len(tiers) > 1:
            raise no_speakers(path)
        return from_text([("", label) for label in tiers[0][1]], path, bare=False)
    return Reading(found)


def _holds_names(tier: str, texts: list[str], path: Path) -> bool:
    """Whether a tier's `texts` are speakers, who come again, rather than the words of one."""
    kinds = [*dict.fromkeys(texts)]
    if not are_names(texts):
        return False
    if _OF_NAMES.fullmatch(tier):
        return True
    if len(kinds) == 1 or len(kinds) >= MAX_SOURCES:
        return False
    if _UNNAMED.fullmatch(tier) or 2 * len(kinds) <= len(texts):
        return True
    if len(kinds) > _FEW and 3 * len(kinds) > 2 * len(texts):
        return False
    what = f"'{kinds[0][:30]}' and '{kinds[1][:30]}'"
    advice = f"call the tier 'speaker', or else '{tier[:30]} - words'"
    raise either(path, what, "speakers", f"words that {tier[:30]} says", advice)


class _Values:
    """The strings and numbers of a file, without the words that explain them."""

    def __init__(self, text: str, path: Path) -> None:
        self._tokens, self._text, self._path = _TOKEN.finditer(text), text, path
        self._at, self._line = 0, 1

    @property
    def where(self) -> str:
        return f"{self._path}, line {self._line}"

    def take(self) -> str | float | None:
        for token in self._tokens:
            self._line += self._text.count("\n", self._at, token.start())
            self._at = token.start()
            if token[0].startswith('"'):
                return token[0][1:-1].replace('""', '"').strip()
            if (value := seconds(token[0])) is not None:
                return value
        return None

    def string(self) -> str:
        if not isinstance(value := self.take(), str):
            raise self.damaged()
        return value

    def number(self) -> float:
        if not isinstance(value := self.take(), float):
            raise self.damaged()
        return value

    def damaged(self) -> InputError:
        return InputError(f"{self.where}: the TextGrid is damaged or cut short; save it again.")


def _tiers(values: _Values) -> Iterator[tuple[str, list[Label]]]:
    """Each tier's name and its intervals, but for pauses and points."""
    values.string()
    if values.string() != "TextGrid":
        raise InputError(f"{values.where}: this Praat file is no TextGrid; save the TextGrid.")
    *_, count = (values.number() for _ in range(3))
    for _ in range(int(count)):
        kind, name, labels = values.string(), values.string(), []
        *_, size = (values.number() for _ in range(3))
        for _ in range(int(size)):
            start = values.number()
            end = values.number() if kind == "IntervalTier" else start
            if (text := values.string()).lower() not in _PAUSES and end != start:
                labels.append(Label(text, start, end).checked(values.where))
        yield name, labels
    if values.take() is not None:
        raise values.damaged()
