"""Who speaks, from the text of a transcript."""

import html
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from audiosep.errors import InputError
from audiosep.files.guides.labels.reading import Reading, either
from audiosep.guides.labels import Label

_VOICE = re.compile(r"<v(?:\.[^\s>]{1,99})?[ \t]([^>]{1,200})>")
_MARKUP = re.compile(r"</?[\w.:]{1,99}(?: [^<>]{0,200})?>|\{\\[^{}]{0,99}\}")
_LEAD = r"(?m)^([ \t>\u2013\u2014-]{0,9})"
_BRACKETED = r"[\[(]([^\[\]()\n]{1,60})[\])]"
_PREFIXES = (
    re.compile(_LEAD + _BRACKETED + r" ?[:\uff1a]"),
    re.compile(_LEAD + r"(\w[^\n:\uff1a?!]{0,79}?) ?(?::(?!\S)|\uff1a)"),
    re.compile(_LEAD + _BRACKETED + r"(?=\s{0,9}[^\s\[(])"),
)
"""As in `[Ada]: Hello`, `Ada Byron: Hello` and `[Ada] Hello`."""
_NO_SPEECH = re.compile(r"(?:\[[^\]]*+\]|\([^)]*+\)|[\s\u266a\u266b])*+")
_ENDS = ".?!\"')]\u2026\u201d\u3002\uff01\uff1f"
_LONGEST_NAME = 3
"""Words."""


def are_names(texts: Sequence[str]) -> bool:
    """Whether most `texts` are short, and no sentences."""
    spoken = [len(t.split()) > _LONGEST_NAME or t.endswith((*".?!,\u3002",)) for t in texts]
    return 2 * sum(spoken) < len(texts)


def are_prefixed(cues: Sequence[Label], path: Path) -> bool:
    """Whether what is said in `cues` begins with its speakers."""
    return bool(_named(cues, path))


def from_text(cues: Sequence[tuple[str, Label]], path: Path, *, bare: bool) -> Reading:
    """`cues` have what is said in place of a name. If `bare`, that may be just the name."""
    texts = [label.name for _, label in cues]
    if not (named := _named([label for _, label in cues], path)):
        repeated = 1 < len(set(texts)) <= len(texts) * 2 / 3
        if are_names(texts) and (bare or repeated):
            return Reading([*cues])
        raise no_speakers(path)
    found, last, carried, lost = [], list[str](), 0, 0
    for (recording, label), names in zip(cues, named, strict=True):
        if names or not _NO_SPEECH.fullmatch(label.name):
            carried += bool(last and not names)
            lost += not (last or names)
            found += [(recording, label._replace(name=name)) for name in names or last]
            last = names[-1:] or last
    sentence = f"{path}: {carried} cue(s) name no speaker, and went to the one before."
    early = f"{path}: passed over {lost} cue(s) before the first that names a speaker."
    return Reading(found, [sentence] * bool(carried) + [early] * bool(lost))


def no_speakers(path: Path) -> InputError:
    return InputError(
        f"{path}: it names no speakers; export it with them, or leave out --labels to have the "
        "talkers found."
    )


def _named(cues: Sequence[Label], path: Path) -> list[list[str]]:
    """The speakers of each cue, by the file's one way of naming them; empty if it has none."""
    voices = [[html.unescape(name).strip() for name in _VOICE.findall(one.name)] for one in cues]
    if any(voices):
        return voices
    plain = [html.unescape(_MARKUP.sub("", one.name)).strip() for one in cues]
    spoken = [k for k, text in enumerate(plain) if not _NO_SPEECH.fullmatch(text)]
    each = (_judged([[*prefix.finditer(text)] for text in plain], spoken) for prefix in _PREFIXES)
    best = max(each, key=lambda named: sum(map(bool, named)))
    # A colon or a bracket now and then is no speaker. Names may come only where they change.
    names = {name for k in spoken for name, _ in best[k]}
    opening = any(best[k] for k in spoken[:1]) and len(names) > 1
    if not (opening or 2 * sum(bool(best[k]) for k in spoken) > len(spoken)):
        return []
    for cue, own in zip(cues, best, strict=True):
        for name in (name for name, sure in own if not sure):
            raise either(
                f"{path}, at {cue.start:g} s",
                f"'{name}'",
                "a speaker",
                "a part of the text",
                "put a dash before a speaker, or else take out the colon or the brackets",
            )
    return [[name for name, _ in own] for own in best]


def _judged(found: list[list[re.Match[str]]], spoken: list[int]) -> list[list[tuple[str, bool]]]:
    """The prefixes of each cue that may be speakers, and whether each surely is.

    One is that follows a dash, or opens two cues. Any other is judged by its signs of prose.
    """
    every = [one for own in found for one in own]
    openings = Counter(one[2] for one in every if not one.start())
    known = {one[2] for one in every if one[1].strip() or openings[one[2]] > 1}
    capitals = not any(_goes_on(one) for one in every if one[2] in known)
    always = all(found[k] and not found[k][0].start() for k in spoken)
    styles = {_style(name) for name in (*openings, *known)}

    def is_speaker(one: re.Match[str]) -> bool | None:
        """`None` if it may be."""
        name = one[2]
        if name in known or (one.start() and name in openings):
            return True
        words = re.sub(r"\(.*\)", "", name).split()
        signs = (capitals and _goes_on(one)) + (sum(word.islower() for word in words) > 2)
        if one.re is _PREFIXES[2]:
            signs += name.islower()  # As in [laughs].
        elif one.re is _PREFIXES[1]:
            signs += words[-1].islower() and not name.islower()
        else:
            return True
        if not one.start():
            if signs <= always:  # Where each cue opens so, one sign is not enough to doubt.
                return True
            return None if signs <= 1 + always else False
        if signs or one.string[: one.start()].rstrip()[-1] not in _ENDS:
            return False
        return _style(name) in styles or None

    judged = ([(one[2], is_speaker(one)) for one in own] for own in found)
    return [[(name, bool(sure)) for name, sure in own if sure is not False] for own in judged]


def _goes_on(prefix: re.Match[str]) -> bool:
    """Whether what follows begins with a small letter, as within a sentence."""
    return prefix.string[prefix.end() : prefix.end() + 9].lstrip()[:1].islower()


def _style(name: str) -> str:
    """The same for ADA and BO, and for Speaker 1 and Speaker 2."""
    return "" if name.isupper() else name.rstrip("0123456789")
