"""What a file says about its audio, and its stems should too: tags, cover, time and more."""

import base64
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from mmap import mmap
from pathlib import Path
from typing import IO, Self

import soundfile

from audiosep.files import STDIN, extras, markers
from audiosep.files.decode import Excerpt, ffmpeg, headers, layouts, mp3, ogg
from audiosep.files.scratch import scratch_folder
from audiosep.files.sndfile import Sound

TAGS = {
    "title": (0x01, b"INAM", b"TIT2"),
    "copyright": (0x02, b"ICOP", b"TCOP"),
    "artist": (0x04, b"IART", b"TPE1"),
    "comment": (0x05, b"ICMT", b"COMM"),
    "date": (0x06, b"ICRD", b"TDRC"),
    "album": (0x07, b"IPRD", b"TALB"),
    "tracknumber": (0x09, b"ITRK", b"TRCK"),
    "genre": (0x10, b"IGNR", b"TCON"),
}
"""By its name in a Vorbis comment: each tag's number in libsndfile, and name in WAV and ID3."""

MASK, TIME = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK", "TIME_REFERENCE"
"""The Vorbis comments that stand in for WAV's fields."""

ORIGINATION = 338
"""The bytes of a Broadcast WAV chunk that come before its time reference."""

_OTHER_NAMES = {
    "comment": ("DESCRIPTION", "COMMENT"),
    "tracknumber": ("IPRT", "TRACK"),
    "lyrics": ("UNSYNCEDLYRICS", "USLT", "LYRICS"),
    "bpm": ("TEMPO", "TBPM", "BPM"),
}
"""Under which programs write these tags, where libsndfile does not look."""

_LONGEST = 1 << 25
"""Bytes of a chunk or a block of tags that are read."""

_LONGEST_TAG = 30_000
"""Characters. With this, a tag fits in an argument of a command."""

_OGG_SPEAKERS = {3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}
_FLAC_SPEAKERS = _OGG_SPEAKERS | {5: 0x607, 6: 0x60F}


@dataclass(frozen=True)
class Metadata:
    tags: dict[str, str] = field(default_factory=dict)
    speakers: int = 0
    """WAV's channel mask; 0 if the channels have no places."""
    time: int | None = None
    """Of the first sample, in samples since midnight."""
    origination: bytes = b""
    """Who recorded it and when, as Broadcast WAV has it."""
    ixml: bytes = b""
    marks: tuple[markers.Marker, ...] = ()
    cover: extras.Cover | None = None

    @property
    def names(self) -> dict[int, str]:
        """Those that the recorder gave to channels, which count from 1."""
        return markers.track_names(self.ixml, self.origination[:256])

    def moved(self, place: Callable[[int], float], time: int | None) -> Self:
        """For audio that begins at `time`, and has each of this file's samples at its `place`."""
        marks = []
        for mark in self.marks:
            start, stop = (round(place(k)) for k in (mark.sample, mark.sample + mark.length))
            if 0 <= stop < 2**32:
                marks.append(mark._replace(sample=max(start, 0), length=stop - max(start, 0)))
        time = time if time is None else time % 2**64
        ixml = markers.moved_points(self.ixml, place, self.time or 0, time or 0)
        return replace(self, time=time, ixml=ixml, marks=tuple(marks))

    def at_rate(self, rate: float, target: float) -> Self:
        """For the audio once it is resampled."""
        ratio = target / rate
        return self.moved(lambda k: k * ratio, self.time and round(self.time * ratio))

    def of_stem(self, name: str) -> Self:
        title = self.tags.get("title")
        return replace(self, tags=self.tags | {"title": f"{title} ({name})" if title else name})


def read_metadata(path: Path, excerpt: Excerpt, rate: int) -> Metadata:
    """That of an excerpt of a file that has been decoded. A pipe's is gone by then."""
    found = Metadata()
    with suppress(OSError, ValueError, struct.error):  # Damaged tags are no reason to stop.
        if path != STDIN and path.is_file():
            found = _read(path.resolve(), excerpt.track)
    tags = {name: text.replace("\0", " ")[:_LONGEST_TAG] for name, text in found.tags.items()}
    if not re.fullmatch(r"[0-9]{1,4}(\.[0-9]+)?", tags.get("bpm", "0")):
        del tags["bpm"]
    found, skipped = replace(found, tags=tags), round(excerpt.start * rate)
    return found.moved(lambda k: k - skipped, None if found.time is None else found.time + skipped)


def flac_blocks(data: mmap) -> Iterator[tuple[int, slice]]:
    """The type and contents of each block that comes before a FLAC file's audio."""
    at, last = 4, False
    while not last and at + 4 <= len(data):
        last, kind = data[at] >= 0x80, data[at] & 0x7F
        yield kind, slice(at + 4, at := at + 4 + int.from_bytes(data[at + 1 : at + 4]))


def _read(path: Path, track: int | None) -> Metadata:
    found, whole = _native(path)
    if whole or not (tracks := ffmpeg.audio_tracks(path)):
        return found
    with scratch_folder() as folder:
        header = folder / "header.wav"
        ffmpeg.copy_header(path, track or tracks.index(max(tracks)) + 1, header)
        other, _ = _native(header)
    tags, speakers = other.tags | found.tags, found.speakers or other.speakers
    return replace(found, tags=tags, speakers=speakers)


def _native(path: Path) -> tuple[Metadata, bool]:
    """What can be read without ffmpeg, and whether that is all."""
    with path.open("rb") as raw, headers.mapped(raw) as data:
        tags, channels = _tags(raw)
        found = Metadata(tags, sum(layouts.speakers(data, channels)))
        chunks = headers.chunks(data, trailing=True)
        if data[:4] == b"fLaC":
            block = next((data[span] for kind, span in flac_blocks(data) if kind == 4), bytes(8))
            found = _with(Metadata(tags, _FLAC_SPEAKERS.get(channels, 0)), _comments(block))
            pictures = (extras.picture_in(data[at]) for kind, at in flac_blocks(data) if kind == 6)
            found = replace(found, cover=extras.Cover.among(pictures) or found.cover)
        elif data[:4] == b"OggS":
            speakers = _OGG_SPEAKERS.get(channels, 0) * ogg.names_speakers(data)
            found = _with(Metadata(tags, speakers), _comments(_ogg_comments(data)))
        elif data[:4] in (b"RIFF", b"RF64", b"BW64"):
            found = _of_wav(data, tags)
        elif data[4:8] == b"ftyp":
            found = _with(found, *extras.in_mp4(data))
        inside = [chunks[name].start for name in (b"id3 ", b"ID3 ") if name in chunks]
        for start in (at for at in [0, *inside] if data[at : at + 3] == b"ID3"):
            found = _with(found, *extras.in_id3(data, start))
        return found, bool(channels) and not inside


def _tags(raw: IO[bytes]) -> tuple[dict[str, str], int]:
    """And the number of channels, which is 0 if libsndfile cannot open the file."""
    try:
        with mp3.hushed(), Sound(raw) as file:
            texts = {n: soundfile._snd.sf_get_string(file._file, k) for n, (k, *_) in TAGS.items()}
            tags = {name: _text(soundfile._ffi.string(at)) for name, at in texts.items() if at}
            return {name: text for name, text in tags.items() if text}, file.channels
    except soundfile.LibsndfileError:
        return {}, 0


def _text(data: bytes) -> str:
    """WAV names no encoding, and Windows programs use their own."""
    try:
        return data.decode().strip()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace").strip()


def _of_wav(data: mmap, tags: dict[str, str]) -> Metadata:
    wanted = b"fmt ", b"bext", b"iXML", b"cue ", b"LIST"
    every = [
        (name, data[at : at + size])
        for name, (at, size) in headers.each_chunk(data, trailing=True)
        if name in wanted and size <= _LONGEST
    ]
    layout, broadcast, ixml, cues, _ = (dict(every).get(name, b"") for name in wanted)
    lists = [body for name, body in every if name == b"LIST"]
    speakers = int.from_bytes(layout[20:24], "little") if layout[:2] == b"\xfe\xff" else 0
    marks = markers.read_markers(cues, lists)
    found = Metadata(tags, speakers, markers.time_in(ixml), b"", ixml, marks)
    if len(broadcast) >= ORIGINATION + 8:
        [time] = struct.unpack_from("<Q", broadcast, ORIGINATION)
        time = time or found.time or 0  # An editor that knows no time writes zero.
        found = replace(found, time=time, origination=broadcast[:ORIGINATION])
    texts = (part for one in lists if one[:4] == b"INFO" for part in markers.parts(one))
    return _with(found, {_text(name): _text(text.partition(b"\0")[0]) for name, text in texts})


def _with(found: Metadata, fields: dict[str, str], cover: extras.Cover | None = None) -> Metadata:
    """`found`, with what libsndfile passes over among the `fields`, whose names are capitals."""
    others = {tag: fields[n] for tag, names in _OTHER_NAMES.items() for n in names if fields.get(n)}
    if picture := fields.get(extras.PICTURE):
        with suppress(ValueError):
            cover = extras.Cover.among([extras.picture_in(base64.b64decode(picture))])
    found = replace(found, tags=others | found.tags, cover=cover or found.cover)
    if mask := re.fullmatch("0[xX]([0-9a-fA-F]{1,8})", fields.get(MASK, "")):
        found = replace(found, speakers=int(mask[1], 16))
    if re.fullmatch("[0-9]{1,19}", time := fields.get(TIME, "")):
        found = replace(found, time=int(time))
    return found


def _comments(block: bytes) -> dict[str, str]:
    """Vorbis comments."""
    fields, at = {}, 4 + int.from_bytes(block[:4], "little") + 4  # After the vendor and the count.
    while at + 4 <= len(block) and (size := int.from_bytes(block[at : at + 4], "little")):
        name, _, text = _text(block[at + 4 : (at := at + 4 + size)]).partition("=")
        fields[name.upper()] = text
    return fields


def _ogg_comments(data: mmap) -> bytes:
    """The second packet, without its signature."""
    bodies, ends, at = [], 0, 0
    while ends < 2 and at < _LONGEST and data[at : at + 4] == b"OggS" and at + 27 < len(data):
        table = data[at + 27 : (start := at + 27 + data[at + 26])]
        bodies.append(data[start : (at := start + sum(table))])
        ends += sum(size < 255 for size in table)
    return re.sub(rb"\A(\x03vorbis|OpusTags|\x04...)", b"", b"".join(bodies[1:]), flags=re.DOTALL)
