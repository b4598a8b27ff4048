"""A file for each turn, and their manifest as NeMo reads it."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from audiosep.checks import file_name
from audiosep.files.encode import Encoding, write_audio
from audiosep.files.finish import Result
from audiosep.files.results import path_in_report
from audiosep.runtime.signal import Lazy, Signal

FOLDER = "clips"
MANIFEST = f"{FOLDER}/manifest.jsonl"


def write_clips(
    staging: Path,
    home: Path,
    turns: Iterable[tuple[str, float, float]],
    stems: Mapping[str, Result],
    encoding: Encoding,
    gain: float,
) -> list[str]:
    """Write into `staging`, which is to become `home`. Returns the files' paths from there."""
    lines = {}
    (staging / FOLDER).mkdir()
    for name, start, end in turns:
        audio, rate, *_ = stems[name]
        clip = _cut(audio, round(start * rate), round(end * rate))
        file = f"{FOLDER}/{file_name(name)}/{start:09.3f}-{end:09.3f}.wav"
        (staging / file).parent.mkdir(exist_ok=True)
        write_audio(staging / file, clip, rate, Encoding("wav", encoding.bits or "16"), gain)
        row = {"audio_filepath": f"{path_in_report(home)}/{file}", "duration": clip.shape[1] / rate}
        lines[file] = json.dumps(row | {"speaker": name}) + "\n"
    (staging / MANIFEST).write_bytes("".join(lines.values()).encode())
    return [*lines, MANIFEST]


def _cut(audio: Signal, start: int, stop: int) -> Lazy:
    shape = len(audio), min(stop, audio.shape[1]) - start
    return Lazy(shape, lambda a, b: audio[:, start + a : start + b])
