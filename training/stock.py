"""The data as the simulators draw on it: decoded once, at one rate, sifted, and split.

A clip is (stem, channel, sample). A song's stems are its vocals and its accompaniment, a band's are
its drums, its bass and the rest, and everything else has one.
"""

import json
from collections import defaultdict
from functools import cached_property
from math import gcd
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.signal import resample_poly

from training.data import Set, usable

RATE = 16_000

_CLEAN_DB = {"speech": 40, "singing": 30, "talk": 24}
"""A voice's loud frames must stand so far over its quiet ones, or its noise would be learnt."""

_ENOUGH_SECONDS = 15


class Clip(NamedTuple):
    audio: np.ndarray
    who: str
    part: str


def read(path: Path, channels: int) -> np.ndarray:
    """(channel, sample), at `RATE`."""
    audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
    audio = audio.T[:2] if channels == 2 else audio.mean(1)[None]
    common = gcd(rate, RATE)
    return resample_poly(audio, RATE // common, rate // common, axis=1)


def decoded(one: Set, root: Path):
    """The set's clips. Those that cannot be read, are silent or are noisy are passed over."""
    for path, who, part in usable(one, root):
        paths = [path, *path.parent.glob("accompaniment.*")] if one.kind == "song" else [path]
        try:
            stems = [read(path, 1 + (one.kind in ("song", "music", "room"))) for path in paths]
        except soundfile.LibsndfileError:
            continue
        audio = np.stack(stems)
        if one.kind == "talk" and audio.size:  # Some recorders add an offset.
            audio -= np.median(audio)
        if audio.shape[-1] < 400 or not audio.any():
            continue
        if one.kind in _CLEAN_DB and (audio := _sifted(audio, _CLEAN_DB[one.kind])) is None:
            continue
        yield Clip(audio, who, part)


def _sifted(audio, decibels):
    """Without most of the silence at its ends, or None if it is not clean enough."""
    frames = audio[0, 0, : audio.shape[-1] // 400 * 400].reshape(-1, 400).var(1)
    loud, quiet = np.quantile(frames[frames > 0], (0.95, 0.05)) if frames.any() else (0, 1)
    if loud < quiet * 10 ** (decibels / 10):
        return None
    first, *_, last = np.repeat(np.flatnonzero(frames > loud / 1000), 2)
    return audio[..., 400 * max(first - 5, 0) : 400 * (last + 8)]


def store(name: str, kind: str, weight: float, clips, root: Path) -> str:
    """Write the `clips` of one set, and say how much that is."""
    (folder := root / "stock").mkdir(exist_ok=True)
    index, minutes = [], defaultdict(float)
    with (folder / f"{name}.f32").open("wb") as file:
        for audio, who, part in clips:
            index.append([file.tell() // 4, audio.shape, who, part])
            file.write((audio / np.sqrt(np.mean(audio**2))).astype(np.float32).tobytes())
            minutes[part] += audio.shape[-1] / RATE / 60
    (folder / f"{name}.json").write_text(json.dumps([kind, weight, index]))
    return ", ".join(f"{length:.0f} min for {part}" for part, length in minutes.items())


class Stock:
    """One `part` of the split. For a kind that it has none of, the test part borrows from
    validation, and that from training."""

    def __init__(self, root: Path, part: str = "training") -> None:
        self.sets: dict[str, dict[str, tuple[float, list[Clip]]]] = defaultdict(dict)
        for path in sorted((root / "stock").glob("*.json")):
            kind, weight, index = json.loads(path.read_text())
            values = np.memmap(path.with_suffix(".f32"), np.float32, "r").view(np.ndarray)
            clips = [
                Clip(values[first : first + np.prod(shape)].reshape(shape), who, part)
                for first, shape, who, its in index
                if its == part
            ]
            if clips:
                self.sets[kind][path.stem] = weight, clips
        if part != "training":
            self.sets = Stock(root, "validation" if part == "test" else "training").sets | self.sets

    def pick(self, kind: str, rng) -> Clip:
        """A set by its weight, and then any of its clips."""
        weights, sets = zip(*self.sets[kind].values(), strict=True)
        clips = sets[rng.choice(len(sets), p=np.divide(weights, sum(weights)))]
        return clips[rng.integers(len(clips))]

    @cached_property
    def speakers(self) -> dict[str, tuple[float, list[list[np.ndarray]]]]:
        """For each set of talk: its weight, and the clips of each who says enough in it."""
        found = {}
        for name, (weight, clips) in self.sets["talk"].items():
            said = defaultdict(list)
            for audio, who, _ in clips:
                said[who].append(audio[0, 0])
            enough = [own for own in said.values() if sum(map(len, own)) > _ENOUGH_SECONDS * RATE]
            found[name] = weight, enough
        return found

    def people(self, count: int, rng, together: float = 1) -> list[list[np.ndarray]]:
        """The clips of so many different `speakers`, or of all if there are fewer.

        One set is favoured by the factor `together`, since a set's voices are the most alike.
        """
        weights, sets = map(list, zip(*self.speakers.values(), strict=True))
        weights[rng.choice(len(sets), p=np.divide(weights, sum(weights)))] *= together
        everyone = [one for some in sets for one in some]
        chances = np.array(
            [w / len(some) for w, some in zip(weights, sets, strict=True) for _ in some]
        )
        drawn = rng.choice(len(chances), min(count, len(chances)), False, chances / chances.sum())
        return [everyone[k] for k in drawn]
