"""Notice mono files that are microphones of one recording, and would be separated one by one."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile

from audiosep.checks import MAX_CHANNELS
from audiosep.dsp.excerpts import evenly
from audiosep.files.decode import mp3
from audiosep.runtime.arrays import Complex, Real

_FRAME_SECONDS, _FRAMES = 0.25, 64
"""A frame is much longer than sound takes to cross a stage."""

_BAND_HZ = 100, 4000

_LEAST_SHARE, _LEAST_DEVIATIONS = 0.05, 10
"""One delay must explain this much of the phases, and stand so far above chance."""

_MOST_GROUPS = 4


def hint(paths: Sequence[Path]) -> list[str]:
    """A sentence about the first group of `paths` that clearly share their sound, if any."""
    groups = defaultdict(list)
    for path in filter(Path.is_file, paths):
        with suppress(OSError, soundfile.LibsndfileError), mp3.hushed(), path.open("rb") as raw:
            if (info := soundfile.info(raw)).channels == 1:
                groups[path.parent, info.frames, info.samplerate].append(path)
    alike = [group for group in groups.values() if 1 < len(group) <= MAX_CHANNELS]
    for group in alike[:_MOST_GROUPS]:
        with suppress(OSError, soundfile.LibsndfileError, ValueError):  # The run will say why.
            shared = [_share_sound(*pair) for pair in pairwise(map(_phases, group))]
            if 2 * sum(shared) >= len(shared):
                more = f" and {len(group) - 2} more" * (len(group) > 2)
                return [
                    f"{group[0]}{',' if more else ' and'} {group[1]}{more} sound like microphones "
                    "of one recording, but are separated one by one. You may mean --together, "
                    "or 'audiosep debleed' for close microphones."
                ]
    return []


def _phases(path: Path) -> Complex:
    """(frame, frequency), of frames spread over the file."""
    with mp3.hushed(), path.open("rb") as raw, soundfile.SoundFile(raw) as file:
        rate, size = file.samplerate, min(int(_FRAME_SECONDS * file.samplerate) + 1, file.frames)
        count = min(file.frames // max(size, 1), _FRAMES)

        def frame(start: int) -> Real:
            file.seek(start)
            return file.read(size, fill_value=0)

        frames = [frame(span.start) for span in evenly(file.frames, size, count)]
    low, high = (round(hertz * size / rate) for hertz in _BAND_HZ)
    audio = np.where(np.isfinite(frames), frames, 0)
    return np.sign(np.fft.rfft(audio * np.hanning(size))[:, low:high])


def _share_sound(first: Complex, second: Complex) -> bool:
    """By the peak of their correlation with the phase transform (Knapp and Carter)."""
    cross = first * second.conj()
    if not (count := np.count_nonzero(cross)):
        return False
    peak = np.abs(np.fft.fft(cross.sum(0), 4 * cross.shape[1])).max() / count
    return bool(peak > max(_LEAST_SHARE, _LEAST_DEVIATIONS / np.sqrt(count)))
