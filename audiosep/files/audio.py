"""Audio files."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from audiosep.errors import InputError
from audiosep.runtime.arrays import Real

_SUFFIXES = {".wav", ".flac", ".aif", ".aiff", ".ogg", ".opus", ".mp3", ".w64", ".rf64", ".caf"}
_BLOCK = 1 << 20
_SET_ADD_PEAK_CHUNK = 0x1050


class _Nameless:
    """A file without its name, so that its contents decide its format and not its extension."""

    def __init__(self, file: io.BufferedReader) -> None:
        self.readinto, self.seek, self.tell = file.readinto, file.seek, file.tell


def read_audio(path: Path) -> tuple[Real, int]:
    """Float32 samples (sample, channel), and their rate."""
    blocks, rates = zip(*read_blocks(path), strict=True)
    return np.concatenate(blocks), rates[0]


def find_audio(path: Path) -> list[Path]:
    """`path` itself, or the audio files anywhere under it if it is a folder."""
    if not path.is_dir():
        return [path]
    if found := sorted(one for one in path.rglob("[!.]*") if is_audio(one)):
        return found
    raise InputError(f"{path}: there is no audio file in this folder; check the path.")


def is_audio(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and not path.is_dir()


def read_blocks(path: Path) -> Iterator[tuple[Real, int]]:
    """The same as `read_audio`, a block at a time. The last block may be empty."""
    try:
        with path.open("rb") as raw:
            if not raw.peek(1):
                raise InputError(f"{path}: the file is empty; check that it was written whole.")
            with soundfile.SoundFile(
                _Nameless(raw) if raw.seekable() else io.BytesIO(raw.read())
            ) as file:
                # Some headers state an unknown or absurd length, so read until the data end.
                while True:
                    yield (block := file.read(_BLOCK, "float32", always_2d=True)), file.samplerate
                    if len(block) < _BLOCK:
                        return
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name the audio files in it.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the file ({error.strerror}).") from None
    except soundfile.LibsndfileError as error:
        cause = error.error_string.strip(" .").lower().replace(". ", ": ")
        raise InputError(
            f"{path}: cannot decode the audio ({cause}); convert it to WAV or FLAC."
        ) from None


def encode_wav(audio: Real, rate: int) -> bytes:
    """`audio` (sample, channel) as 32-bit float WAV."""
    encoded = io.BytesIO()
    container = "WAV" if audio.size * 4 < 2**32 - 2**12 else "RF64"
    with soundfile.SoundFile(encoded, "w", rate, audio.shape[1], "FLOAT", format=container) as file:
        if container == "WAV":  # Its PEAK chunk holds the time, so that two runs would differ.
            soundfile._snd.sf_command(file._file, _SET_ADD_PEAK_CHUNK, soundfile._ffi.NULL, 0)
        file.write(audio)
    return encoded.getvalue()


def encode_flac(audio: Real, rate: int) -> bytes:
    """`audio` (sample, channel) as 16-bit FLAC, turned down if it would clip."""
    encoded = io.BytesIO()
    soundfile.write(encoded, audio / max(np.abs(audio).max(), 1), rate, format="FLAC")
    return encoded.getvalue()
