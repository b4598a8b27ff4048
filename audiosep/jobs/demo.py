"""A short synthetic piece for the demo: bass, plucked chords and a flute-like lead."""

from pathlib import Path

import numpy as np

from audiosep.errors import InputError, OutputError
from audiosep.files.decode import Excerpt, read_audio
from audiosep.files.encode import Encoding, encode
from audiosep.files.output import write_file
from audiosep.runtime.arrays import Real

RATE = 22050

_BEAT = 0.5
_CHORDS = ((45, 57, 60, 64), (41, 57, 60, 65), (48, 55, 60, 64), (43, 55, 59, 62))
"""One a bar, as MIDI notes with the bass first."""
_MELODY = ((76, 1.5), (74, 0.5), (72, 1), (69, 1), (72, 1), (77, 2), (76, 1))
_ANSWER = ((79, 1.5), (76, 0.5), (72, 2), (74, 1), (71, 1), (67, 2))
_PAN_DEGREES = {"guitar": 15, "bass": 45, "flute": 72}


def write_piece(folder: Path) -> tuple[Path, Path]:
    """Write the mixture and a folder of its true stems, and return both paths."""
    images = synthesise()
    mixture, reference = folder / "trio.wav", folder / "trio-reference"
    files = {reference / f"{name}.wav": image for name, image in images.items()}
    files[mixture] = np.sum(list(images.values()), axis=0)
    for path, audio in files.items():
        if path.exists() and not _holds(path, audio.T):
            raise OutputError(f"{path} is not the demo's own, and would be lost; use another -o.")
    for path, audio in files.items():
        write_file(path, encode(audio.T, RATE, Encoding()))
    return mixture, reference


def _holds(path: Path, audio: Real) -> bool:
    try:
        found = read_audio(path, Excerpt(duration=2 * audio.shape[1] / RATE)).audio
    except InputError:
        return False
    return found.shape == audio.shape and np.allclose(found[:, :], audio, atol=1e-6)


def synthesise() -> dict[str, Real]:
    """Each instrument's stereo image (sample, channel), from left to right."""
    rng = np.random.default_rng(0)
    tracks = {name: np.zeros(int(17 * _BEAT * RATE)) for name in _PAN_DEGREES}

    def play(name: str, beat: float, sound: Real) -> None:
        part = tracks[name][int(beat * _BEAT * RATE) :][: len(sound)]
        part += sound[: len(part)]

    for bar, (root, *chord) in enumerate(_CHORDS):
        for beat, step in ((0, 0), (1.5, 0), (2, 7), (3, 12)):
            play("bass", 4 * bar + beat, _note(root + step, 1, rng, dullness=1.5, decay=2))
        for k, pitch in enumerate(2 * [*chord, chord[1]]):
            play("guitar", 4 * bar + k / 2, _note(pitch, 2, rng, dullness=0.8, decay=4))
    beat = 0.0
    for pitch, beats in _MELODY + _ANSWER:
        play("flute", beat, _note(pitch, beats, rng, dullness=2, vibrato=0.005))
        beat += beats

    images = {}
    for name, track in tracks.items():
        angle = np.radians(_PAN_DEGREES[name])
        images[name] = np.outer(0.08 * track / track.std(), [np.cos(angle), np.sin(angle)])
    return images


def _note(
    pitch: int,
    beats: float,
    rng: np.random.Generator,
    *,
    dullness: float,
    decay: float = 0,
    vibrato: float = 0,
) -> Real:
    time = np.arange(int(beats * _BEAT * RATE)) / RATE
    hertz = 440 * 2 ** ((pitch - 69) / 12)
    phase = 2 * np.pi * hertz * np.cumsum(1 + vibrato * np.sin(2 * np.pi * 5.5 * time)) / RATE
    partials = np.arange(1.0, min(20, int(0.45 * RATE / hertz)))[:, None]
    waves = np.sin(partials * phase + rng.uniform(0, 2 * np.pi, partials.shape))
    tone = (waves * partials**-dullness * np.exp(-decay * np.sqrt(partials) * time)).sum(0)
    attack = 0.004 if decay else 0.05
    envelope = np.minimum(time / attack, 1) * np.minimum(time[::-1] / 0.04, 1)
    return (tone + 0.005 * rng.standard_normal(len(time))) * envelope
