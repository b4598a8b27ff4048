"""The speakers of a CAF or AIFF file, which Core Audio's channel layout gives in its own order."""

import struct
from mmap import mmap

from audiosep.files.decode import headers

_BY_LABELS, _BY_MASK = 0, 1
_NAMES = "L R C LFE Ls Rs Lc Rc Cs Lsd Rsd".split()  # noqa: SIM905
"""The labels from 1 on, which are WAV's speakers in their order."""
_LAST, _SURROUND, _SIDES, _REAR = 18, (5, 6), (10, 11), (33, 34)
_TAGS = {
    108: "L R Ls Rs",
    109: "L R Ls Rs C",
    110: "L R Ls Rs C Cs",
    113: "L R C",
    114: "C L R",
    115: "L R C Cs",
    116: "C L R Cs",
    117: "L R C Ls Rs",
    118: "L R Ls Rs C",
    119: "L C R Ls Rs",
    120: "C L R Ls Rs",
    121: "L R C LFE Ls Rs",
    122: "L R Ls Rs C LFE",
    123: "L C R Ls Rs LFE",
    124: "C L R Ls Rs LFE",
    125: "L R C LFE Ls Rs Cs",
    126: "L R C LFE Ls Rs Lc Rc",
    127: "C Lc Rc L R Ls Rs LFE",
    128: "L R C LFE Lsd Rsd Ls Rs",
    129: "L R Ls Rs C LFE Lc Rc",
    131: "L R Cs",
    132: "L R Ls Rs",
    133: "L R LFE",
    134: "L R LFE Cs",
    135: "L R LFE Ls Rs",
    136: "L R C LFE",
    137: "L R C LFE Cs",
    138: "L R Ls Rs LFE",
    139: "L R Ls Rs C Cs",
    140: "L R Lsd Rsd C Ls Rs",
    141: "C L R Ls Rs Cs",
    142: "C L R Ls Rs Cs LFE",
    143: "C L R Lsd Rsd Ls Rs",
}
"""The usual layouts of more than two channels. Beside a rear pair, the surrounds are the sides."""


def speakers(data: mmap, channels: int) -> list[int]:
    """Each channel's bit in WAV's mask. Empty unless the file gives all of them such a place."""
    if channels < 3 or len(layout := _chunk(data)) < 12:
        return []
    tag, mask = struct.unpack_from(">II", layout)
    if tag >> 16 == _BY_MASK:
        labels = [k + 1 for k in range(32) if mask >> k & 1]
    elif tag >> 16 == _BY_LABELS:
        labels = [int.from_bytes(layout[at : at + 4]) for at in range(12, len(layout) - 19, 20)]
        if {*_REAR} <= {*labels}:
            moved = dict(zip(_SURROUND + _REAR, _SIDES + _SURROUND, strict=True))
            labels = [moved.get(label, label) for label in labels]
    else:
        labels = [_NAMES.index(name) + 1 for name in _TAGS.get(tag >> 16, "").split()]
    placed = {label for label in labels if 0 < label <= _LAST}
    return [1 << label - 1 for label in labels] if len(placed) == len(labels) == channels else []


def channel_order(data: mmap, channels: int) -> list[int] | slice:
    """The index that puts decoded channels in WAV's order."""
    bits = speakers(data, channels)
    return slice(None) if bits == sorted(bits) else [bits.index(bit) for bit in sorted(bits)]


def _chunk(data: mmap) -> bytes:
    start, size = headers.chunks(data, trailing=True).get(b"CHAN", (0, 0))
    at = 8
    while data[:4] == b"caff" and not size and at + 12 <= len(data):
        name, length = struct.unpack_from(">4sQ", data, at)
        start, size, at = at + 12, length * (name == b"chan"), at + 12 + length
    return data[start : start + min(size, 1 << 12)]
