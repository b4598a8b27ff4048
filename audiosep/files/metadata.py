"""What a file says about its audio, and its stems should say too: tags, time and speakers."""

import os
import re
import struct
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from mmap import mmap
from pathlib import Path
from typing import IO, Self

import soundfile

from audiosep.files import STDIN
from audiosep.files.decode import Excerpt, ffmpeg, headers, mp3, ogg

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

    def of_stem(self, name: str) -> Self:
        title = self.tags.get("title")
        return replace(self, tags=self.tags | {"title": f"{title} ({name})" if title else name})


def read_metadata(path: Path, excerpt: Excerpt, rate: int) -> Metadata:
    """That of an excerpt of a file that has been decoded. A pipe's is gone by then."""
    found = Metadata()
    with suppress(OSError, ValueError, struct.error):  # Damaged tags are no reason to stop.
        if path != STDIN and path.is_file():
            found = _read(path.resolve(), excerpt.track)
    if found.time is None:
        return found
    return replace(found, time=(found.time + round(excerpt.start * rate)) % 2**64)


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
    with tempfile.TemporaryDirectory(prefix="audiosep-") as folder:
        header = Path(folder, "header.wav")
        ffmpeg.copy_header(path, track or tracks.index(max(tracks)) + 1, header)
        other, _ = _native(header)
    tags, speakers = other.tags | found.tags, found.speakers or other.speakers
    return replace(found, tags=tags, speakers=speakers)


def _native(path: Path) -> tuple[Metadata, bool]:
    """What can be read without ffmpeg, and whether that is all."""
    with path.open("rb") as raw, headers.mapped(raw) as data:
        tags, channels = _tags(raw)
        found, chunks = Metadata(tags), headers.chunks(data, trailing=True)
        if data[:4] == b"fLaC":
            found = _of_flac(data, replace(found, speakers=_FLAC_SPEAKERS.get(channels, 0)))
        elif data[:4] == b"OggS" and ogg.names_speakers(data):
            found = replace(found, speakers=_OGG_SPEAKERS.get(channels, 0))
        elif data[:4] in (b"RIFF", b"RF64"):
            found = _of_wav({n: data[at : at + min(s, 400)] for n, (at, s) in chunks.items()}, tags)
        return found, bool(channels) and not {b"id3 ", b"ID3 "} & chunks.keys()


def _tags(raw: IO[bytes]) -> tuple[dict[str, str], int]:
    """And the number of channels, which is 0 if libsndfile cannot open the file."""
    try:
        with mp3.hushed(), soundfile.SoundFile(os.dup(raw.fileno())) as file:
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


def _of_wav(chunks: dict[bytes, bytes], tags: dict[str, str]) -> Metadata:
    layout, broadcast = chunks.get(b"fmt ", b""), chunks.get(b"bext", b"")
    speakers = int.from_bytes(layout[20:24], "little") if layout[:2] == b"\xfe\xff" else 0
    if len(broadcast) < ORIGINATION + 8:
        return Metadata(tags, speakers)
    [time] = struct.unpack_from("<Q", broadcast, ORIGINATION)
    return Metadata(tags, speakers, time, broadcast[:ORIGINATION])


def _of_flac(data: mmap, found: Metadata) -> Metadata:
    block = next((data[span] for kind, span in flac_blocks(data) if kind == 4), bytes(8))
    at = 4 + struct.unpack_from("<I", block)[0] + 4  # After the vendor and the count.
    while at + 4 <= len(block):
        [size] = struct.unpack_from("<I", block, at)
        comment = block[at + 4 : (at := at + 4 + size)].decode(errors="replace").upper()
        if mask := re.fullmatch(f"{MASK}=0X([0-9A-F]{{1,8}})", comment):
            found = replace(found, speakers=int(mask[1], 16))
        if time := re.fullmatch(f"{TIME}=([0-9]{{1,19}})", comment):
            found = replace(found, time=int(time[1]))
    return found
