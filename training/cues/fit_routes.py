"""Fit the weights by which `auto` chooses a route: `python -m training.cues.fit_routes CACHE`.

CACHE is a file for the cues. Each example is judged by a fit that left out its singer or song.
"""

import pickle
import sys
import zlib
from pathlib import Path

import numpy as np
from scipy.signal import butter, fftconvolve, resample_poly, sosfilt

from audiosep.starts.spacing import spacing
from audiosep.tasks.speech.or_song import musicality
from benchmarks.quality.meetings import FIELD, RATE, draws
from benchmarks.scores import ROOT
from training.cues import fitting

DATA = """Written by training/cues/fit_routes.py.

Fitted on voices from LibriSpeech, CMU ARCTIC and VCTK, songs from MIR-1K, SiSEC and
"Everything is Free", Bach10, ten recorded noises, and simulated and measured rooms.
"""
EXAMPLES, FOLDS = 600, 5
SONGS = [
    sorted(p for kind in kinds for p in FIELD.glob(f"{kind}/*"))
    for kinds in (["songs", "produced"], ["clips", "bands"], ["karaoke"])
]


def stems(rng, folders, seconds):
    """Of a song, transposed, at 16 kHz; and whose it is."""
    singer, backing, rate = draws._song(folder := folders[rng.integers(len(folders))])
    start, speed = rng.integers(max(len(singer) - seconds * rate, 1)), rng.integers(21, 28)
    cut = (x[start : start + seconds * rate] for x in (singer, backing))
    return *(
        resample_poly(x, speed * RATE // 100, 24 * rate // 100) + 1e-7 for x in cut
    ), folder.name.split("_")[0]


def sound(rng, pattern, length):
    return draws.looped(draws._pick(rng, FIELD, *pattern.split())[0], 0, length)


def tail(rng, channels):
    """A response that is only reverberation."""
    time = np.arange(RATE)[:, None] / RATE
    h = (
        rng.standard_normal((RATE, channels))
        * 1e-3 ** (time / rng.uniform(0.3, 1.5))
        * (time > 0.01)
    )
    return h / np.linalg.norm(h)


def echoing(rng, x, channels=1):
    return x + rng.uniform(0.1, 1.5) * draws.heard(x.mean(1, keepdims=True), tail(rng, channels))


def coloured(rng, x):
    if rng.random() < 0.7:
        return x
    return sosfilt(butter(2, [rng.uniform(60, 300), 3800], "bandpass", fs=RATE, output="sos"), x, 0)


def talk(rng, length):
    x = sound(rng, "talkers/* studio/*", length)
    if rng.random() < 0.2:
        x = x + draws.under(sound(rng, "talkers/* studio/*", length), x, rng.uniform(0, 10))
    return echoing(rng, x) if rng.random() < 0.5 else x


def spoken(rng):
    x, whose = talk(rng, rng.integers(4, 13) * RATE), rng.integers(1000)
    if rng.random() < 0.3:
        _, bed, whose = stems(rng, SONGS[rng.integers(3)], 12)
        bed, ratio = draws.looped(bed.mean(1, keepdims=True), 0, len(x)), rng.uniform(1, 25)
    else:
        bed, ratio = (
            sound(rng, "noises/*", len(x)),
            rng.uniform(-6, 10 if rng.random() < 0.5 else 40),
        )
    return coloured(rng, x + draws.under(bed, x, ratio)), whose


def sung(rng):
    """Some have no voice, or nothing else, or a rapper's."""
    singer, backing, whose = stems(rng, SONGS[rng.integers(3)], rng.integers(5, 13))
    if (kind := rng.random()) < 0.06:
        singer, ratio = talk(rng, len(backing)), rng.uniform(-10, -4)
    else:
        ratio = rng.uniform(-10, 6) if kind < 0.85 else rng.choice([-40, 12, 30])
    return coloured(rng, singer + draws.under(backing, singer, ratio)), whose


def produced(rng):
    """A mix, often widened by effects; or a voice that is panned over a noise."""
    if rng.random() < 0.12:
        x = talk(rng, 10 * RATE) * rng.uniform(0.5, 1, 2)
        noise = np.hstack([sound(rng, "noises/*", len(x)) for _ in "lr"])
        return x + draws.under(noise, x, rng.uniform(10, 35)), rng.integers(1000)
    singer, backing, whose = stems(rng, SONGS[rng.integers(3) % 2], 12)
    singer, backing = (x * np.ones(2) for x in (singer, backing))
    if rng.random() < 0.3:  # A doubled or delayed part, on one side.
        backing[:, 1] += rng.uniform(0.3, 1) * np.roll(backing[:, 0], rng.integers(100, 500))
    singer, backing = (echoing(rng, x, 2) if rng.random() < 0.4 else x for x in (singer, backing))
    x = singer + draws.under(backing, singer, rng.uniform(-10, 4))
    if rng.random() < 0.25:  # A narrow mix, sent whole through one reverberator.
        x = echoing(rng, x.mean(1, keepdims=True), 2)
    side = (x - x[:, ::-1]) * rng.uniform(0, 1) ** 2
    return x + side + 1e-3 * x.std() * rng.standard_normal(x.shape), whose


def recorded(rng):
    """One to four talkers, instruments or a song's stems on two microphones."""
    if rng.random() < 0.4:
        room = np.load(rng.choice(sorted(FIELD.glob("rooms/*"))))
        room = rng.permutation(room)[..., rng.permutation(room.shape[2])[:2]]
    else:
        box = draws.Shoebox(rng, rng.uniform(0.15, 0.7))
        centre, apart = draws._centre(rng, box), np.exp(rng.uniform(np.log(0.04), 0))
        seats = centre + draws._seats(rng, 4) * rng.uniform(0.7, 1.8, (4, 1)) + [0, 0, 0.4]
        room = [box.response(seat, centre + np.outer([0, 1], [apart, 0, 0])) for seat in seats]
    if (kind := rng.random()) < 0.25:
        sources = [x.mean(1, keepdims=True) for x in stems(rng, SONGS[rng.integers(2)], 12)[:2]]
    else:
        pattern, count = ("pieces/*/*.flac", 2) if kind < 0.45 else ("talkers/* studio/*", 1)
        sources = [sound(rng, pattern, 10 * RATE) for _ in range(rng.integers(count, 5))]
    x = sum(
        fftconvolve(one, h.astype(float), axes=0)[: len(one)]
        for one, h in zip(sources, room, strict=False)
    )
    noise = draws.diffuse(sound(rng, "noises/*", len(x)), np.array(room[:2]), len(x))
    return (x + draws.under(noise, x, rng.uniform(3, 40))) * rng.uniform(0.7, 1.3, 2), rng.integers(
        1000
    )


def examples(make):
    rows = []
    for k in range(EXAMPLES // 2 if make in (produced, recorded) else EXAMPLES):
        x, whose = make(np.random.default_rng([1000, zlib.crc32(make.__name__.encode()), k]))
        if not x.std():  # A stretch in which the singer rests.
            continue
        x = np.float32((x - x.mean(0)).T / x.std())
        cues = spacing(x, RATE) if make in (produced, recorded) else musicality(x, RATE)
        rows.append((cues, zlib.crc32(str(whose).encode()) % FOLDS))
    return rows


def fitted(question, yes, no, **options):
    cues = {name: np.array([row[name] for row, _ in yes + no]) for name in yes[0][0]}
    target, folds = np.arange(len(yes + no)) < len(yes), np.array([fold for _, fold in yes + no])

    def fit(rows):
        some = {name: cue[rows] for name, cue in cues.items()}
        return fitting.fit(
            some, fitting.logistic, target[rows], np.ones(rows.sum()), steps=800, **options
        )

    odds = sum(fit(folds != k)(cues) * (folds == k) for k in range(FOLDS)) * (2 * target - 1)
    print(
        f"{question}: {np.mean(odds < 0):.1%} wrong, {np.mean(odds < -2.2):.1%} wrong and sure,",
        f"{np.mean(abs(odds) < 2.2):.1%} close",
    )
    return fit(folds >= 0)


def main(cache):
    if not cache.exists():
        cache.write_bytes(
            pickle.dumps([examples(one) for one in (spoken, sung, recorded, produced)])
        )
    talk, songs, rooms, mixes = pickle.loads(cache.read_bytes())
    kind = fitted("speech or song", talk, songs, hidden=6, decay=1e-3)
    fitting.write(
        ROOT / "audiosep/tasks/speech/or_song_weights.py",
        f"The log odds of speech against song. {DATA}",
        SPOKEN=kind,
    )
    room = fitted("room or mix", rooms, mixes, hidden=4, decay=1e-3)
    fitting.write(
        ROOT / "audiosep/starts/spacing_weights.py",
        f"The log odds of a room against a mix. {DATA}",
        SPACED=room,
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
