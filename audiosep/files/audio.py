"""Audio files."""

import io
from pathlib import Path

import numpy as np
import soundfile

from audiosep.errors import InputError
from audiosep.runtime.arrays import Real

_BLOCK = 1 << 20
_SET_ADD_PEAK_CHUNK = 0x1050


def read_audio(path: Path) -> tuple[Real, int]:
    """Float32 samples (sample, channel), and their rate."""
    try:
        data = path.read_bytes()
        if not data:
            raise InputError(f"{path}: the file is empty; check that it was written whole.")
        with soundfile.SoundFile(io.BytesIO(data)) as file:
            # Some headers state an unknown or absurd length, so read until the data end.
            blocks = [file.read(_BLOCK, "float32", always_2d=True)]
            while len(blocks[-1]) == _BLOCK:
                blocks.append(file.read(_BLOCK, "float32", always_2d=True))
            return np.concatenate(blocks), file.samplerate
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
