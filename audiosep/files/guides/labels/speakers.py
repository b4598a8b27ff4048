"""Who speaks, from the text of a transcript."""

import html
import re
from collections.abc import Sequence
from pathlib import Path

from audiosep.errors import InputError
from audiosep.files.guides.labels.reading import Reading
from audiosep.guides.labels import Label

_VOICE = re.compile(r"<v(?:\.[^\s>]{1,99})?[ \t]([^>]{1,200})>")
_MARKUP = re.compile(r"</?[\w.:]{1,99}(?: [^<>]{0,200})?>|\{\\[^{}]{0,99}\}")
_LEAD = r"(?m)^[ \t>\u2013\u2014-]{0,9}"
_PREFIXES = (
    re.compile(_LEAD + r"[\[(]([^\[\]()\n]{1,60})[\])] ?[:\uff1a]"),
    re.compile(
        _LEAD + r"(\w[^\s:\uff1a]{0,40}(?: [^\sa-z:][^\s:]{0,40}){0,4}) ?(?::(?!\S)|\uff1a)"
    ),
    re.compile(_LEAD + r"[\[(]([^\[\]()\n]{1,60})[\])]\s{0,9}[^\s\[(]"),
)
"""As in `[Ada]: Hello`, `Ada Byron: Hello` and `[Ada] Hello`."""
_NO_SPEECH = re.compile(r"(?:\[[^\]]*+\]|\([^)]*+\)|[\s\u266a\u266b])*+")
_LONGEST_NAME = 3
"""Words."""


def are_names(texts: Sequence[str]) -> bool:
    """Whether most `texts` are short, and no sentences."""
    spoken = [len(t.split()) > _LONGEST_NAME or t.endswith((*".?!,\u3002",)) for t in texts]
    return 2 * sum(spoken) < len(texts)


def from_text(cues: Sequence[tuple[str, Label]], path: Path, *, bare: bool) -> Reading:
    """`cues` have what is said in place of a name. If `bare`, that may be just the name."""
    texts = [label.name for _, label in cues]
    if not (named := _named(texts)):
        repeated = 1 < len(set(texts)) <= len(texts) * 2 / 3
        if are_names(texts) and (bare or repeated):
            return Reading([*cues])
        raise no_speakers(path)
    found, last, carried = [], list[str](), 0
    for (recording, label), names in zip(cues, named, strict=True):
        if names or not _NO_SPEECH.fullmatch(label.name):
            carried += bool(last and not names)
            found += [(recording, label._replace(name=name)) for name in names or last]
            last = names[-1:] or last
    sentence = f"{path}: {carried} cue(s) name no speaker, and went to the one before."
    return Reading(found, [sentence] * bool(carried))


def no_speakers(path: Path) -> InputError:
    return InputError(
        f"{path}: it names no speakers; export it with them, or leave out --labels to have the "
        "talkers found."
    )


def _named(texts: Sequence[str]) -> list[list[str]]:
    """The speakers of each text, by the file's one way of naming them; empty if it has none."""
    voices = [[html.unescape(name).strip() for name in _VOICE.findall(text)] for text in texts]
    if any(voices):
        return voices
    plain = [html.unescape(_MARKUP.sub("", text)) for text in texts]
    each = ([prefix.findall(text) for text in plain] for prefix in _PREFIXES)
    best = max(each, key=lambda named: sum(map(bool, named)))
    # A colon or a bracket now and then is no speaker. Names may come only where they change.
    spoken = [own for own, text in zip(best, plain, strict=True) if not _NO_SPEECH.fullmatch(text)]
    opening = any(spoken[:1]) and len({name for names in spoken for name in names}) > 1
    return best if opening or 2 * sum(map(bool, spoken)) > len(spoken) else []
