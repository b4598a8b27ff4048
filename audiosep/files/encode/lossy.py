"""Lossy codecs hold few rates, and few channels or only in their own order."""

import numpy as np

from audiosep.files.decode import ogg
from audiosep.runtime.arrays import Real

RATES = {
    "mp3": (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000),
    "opus": (8000, 12000, 16000, 24000, 48000),
    "aac": (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 64000, 88200, 96000),
    "libopus": (48000,),
    "libvorbis": (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000),
}

SETTINGS = {
    "mp3": {
        "format": "MP3",
        "subtype": "MPEG_LAYER_III",
        "compression_level": 0.0,
        "bitrate_mode": "CONSTANT",  # Players can only guess where to seek in a variable one.
    },
    "opus": {"format": "OGG", "subtype": "OPUS", "compression_level": 0.64},
}
"""For libsndfile: MP3's highest bit rate, and 96 kbit/s for each channel of Opus."""

_SUBWOOFER = 0x8


def rate_for(codec: str, rate: int) -> int:
    """The lowest rate that the codec holds and that loses nothing, or else its highest."""
    held = RATES.get(codec, (rate,))
    return next((one for one in held if one >= rate), held[-1])


def takes(codec: str, channels: int, speakers: int) -> bool:
    """Opus takes 6 to 8 channels for surround, and would keep only the bass of the fourth. ffmpeg
    would guess at the places of any more than two."""
    if codec == "opus":
        return not 6 <= channels <= 8 or speakers & 0xF == 0x7 | _SUBWOOFER
    return codec not in RATES or channels <= 2 or (codec != "mp3" and speakers > 0)


def in_opus_order(chunk: Real) -> Real:
    return chunk[np.argsort(ogg.WAV_ORDER[len(chunk)])] if len(chunk) in ogg.WAV_ORDER else chunk
