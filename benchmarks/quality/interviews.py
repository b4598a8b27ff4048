"""Hard conversations on one microphone, by speakers whom the speaker network has not heard.

    python -m benchmarks.quality.interviews DATA

Nothing is said twice. The gain and the error of the turns are those of docs/interviews.md.
"""

import sys
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.signal import fftconvolve, resample_poly

import audiosep
from benchmarks.tables import ROOT, rewrite
from training.simulate.effects import level, tail, unit
from training.simulate.noises import noise
from training.stock import RATE, Stock


class Case(NamedTuple):
    talkers: int = 2
    seconds: float = 60
    turns: tuple[tuple[float, float], ...] = ((2, 7),)
    """The shortest and the longest turn of each talker in order; the last holds for the rest."""
    far: bool = False
    alike: bool = False
    laughter: bool = False


DRAWS = 10
CASES = {
    "Two talkers": Case(),
    "Four talkers": Case(4, 100),
    "Short replies": Case(seconds=45, turns=((3, 7), (0.4, 1.2))),
    "Laughter": Case(laughter=True),
    "One has a tenth of the time": Case(3, 75, ((8, 14), (8, 14), (2, 3))),
    "A far and a near voice": Case(far=True),
    "Two alike": Case(alike=True),
    "Half a minute": Case(seconds=30),
    "One talker": Case(1, 40),
}
_TALKATIVE = "fish-fillets", "gcompris-intros"
LONG = [
    ("Three for ten minutes", Case(3, 600), 3),
    ("Two for nearly an hour", Case(2, 3600, ((2, 20),)), 1),
]


def voices_of(stock):
    """All that each speaker says, without its long pauses; those with over 20 s."""
    said = {}
    for audio, who, _ in stock.sets["speech"]["speechocean762"][1]:
        frames = audio[0, 0, : audio.shape[2] // 640 * 640].reshape(-1, 640)
        loud = frames.var(1) > 2e-3 * frames.var(1).max()
        said.setdefault(who, []).append(frames[np.convolve(loud, np.ones(7), "same") > 0].ravel())
    return [one for one in map(np.concatenate, said.values()) if len(one) > 20 * RATE]


def _pitch(voice):
    """The median, in octaves, by the autocorrelation of the loud frames."""
    frames = voice[: 500 * 640].reshape(-1, 640)
    frames = frames[frames.var(1) > np.median(frames.var(1))]
    likeness = np.fft.irfft(np.abs(np.fft.rfft(frames, 1280)) ** 2)
    return np.log2(RATE / np.median(40 + likeness[:, 40:230].argmax(1)))


def _laugh(voice, rng):
    """An imitation: the talker's loudest vowel, higher and breathy, five times a second."""
    start = 1600 * voice[: len(voice) // 1600 * 1600].reshape(-1, 1600).var(1).argmax()
    bursts = [resample_poly(voice[start:][:2400], 10, 16 - k // 2) for k in range(6)]
    bursts = [(unit(one) + rng.normal(0, 0.4, len(one))) * np.hanning(len(one)) for one in bursts]
    return 1.5 * np.concatenate([np.pad(one, (0, 3200 - len(one))) for one in bursts])


def conversation(case, voices, stock, rng):
    """Each talker at the microphone, the mixture, and the turns. It ends if a voice runs out."""
    order = rng.permutation(len(voices))[:12]
    if case.alike:  # The nearest in pitch among a dozen.
        pitches = np.array([_pitch(voices[k]) for k in order])
        order = order[np.argsort(np.abs(pitches - pitches[0]), kind="stable")]
    speed = rng.integers(20, 24)  # Half of the speakers are children.
    left = [unit(resample_poly(voices[k], speed, 20)) for k in order[: case.talkers]]
    dry, turns = np.zeros((case.talkers, int((case.seconds + 16) * RATE)), np.float32), []

    def say(j, start, sound):
        dry[j, int(start * RATE) :][: len(sound)] += sound
        turns.append((j, start, start + len(sound) / RATE))

    def speak(j, start, seconds):
        sound, left[j] = np.split(left[j], [int(seconds * RATE)])
        say(j, start, sound * np.minimum(50 * seconds * np.bartlett(len(sound)) / 2, 1))

    now, j, number = 0.7, 0, 0
    while now < case.seconds - 3:
        length = rng.uniform(*case.turns[min(j, len(case.turns) - 1)])
        if (length + 2) * RATE > len(left[j]):
            break
        speak(j, now, length)
        other, number = (j + rng.integers(1, max(case.talkers, 2))) % case.talkers, number + 1
        if other != j and length > 2.5 and len(left[other]) > 3 * RATE and rng.random() < 0.3:
            speak(other, now + rng.uniform(0.5, length - 1.5), rng.uniform(0.3, 0.9))
        if case.laughter and rng.random() < 0.4:
            say(other, now + length - 0.5, _laugh(left[other], rng))
            now += 1
        now += length + rng.uniform(-0.4 * (other != j) * (length > 1.2), 0.9)
        j = (j + 1) % case.talkers if number < 2 * case.talkers else other
    decay, images = rng.uniform(0.2, 0.6), []
    for j, sound in enumerate(dry[:, : (samples := int((now + 1) * RATE))]):
        wet, gain = ((-15, 0), (5, -12))[j] if case.far else rng.uniform((-10, -6), (3, 0))
        response = np.r_[1, np.zeros(40), level(wet) * tail(rng, 1, decay)[0]].astype(np.float32)
        images.append(level(gain) * unit(fftconvolve(sound, response)[:samples]) * sound.std())
    bed = np.resize(noise(stock, rng, 10 * RATE), samples) * level(-rng.uniform(12, 35))
    return np.array(images), sum(images) + bed * sum(images).std(), turns


def draws(root):
    stock = Stock(root, "test")
    voices = voices_of(stock)
    for name, case in CASES.items():
        for number in range(DRAWS):
            rng = np.random.default_rng([zlib.crc32(name.encode()), number])
            yield name, *conversation(case, voices, stock, rng)
    # Only validation has speakers who say so much.
    long = Stock(root, "validation").speakers
    voices = [np.concatenate(clips) for name in _TALKATIVE for clips in long[name][1]]
    for name, case, count in LONG:
        for number in range(count):
            enough = [one for one in voices if len(one) > 0.4 * case.seconds * RATE]
            yield name, *conversation(case, enough, stock, np.random.default_rng(number))


def turn_error(true, found):
    """Missed, invented and confused speech over all speech, with overlaps and with no collar."""
    steps = round(100 * max(turn[2] for turn in [*true, *found]))

    def grid(turns):
        names = list({turn[0] for turn in turns})
        active = np.zeros((len(names), steps))
        for name, start, end, *_ in turns:
            active[names.index(name), round(100 * start) : round(100 * end)] = 1
        return active

    true, found = grid(true), grid(found)
    right = (shared := true @ found.T)[linear_sum_assignment(-shared)].sum()
    return (np.maximum(true.sum(0), found.sum(0)).sum() - right) / true.sum()


def gain(images, mixture, stems):
    """The mean SDR over that of the mixture at its best gain. A missing stem scores 0 dB."""

    def sdr(image, stem):
        return 10 * np.log10(np.sum(image**2) / np.sum((image - stem) ** 2))

    table = np.array([[sdr(image, stem) for stem in stems] for image in images])
    before = [sdr(one, mixture * (one @ mixture) / (mixture @ mixture)) for one in images]
    return table[linear_sum_assignment(-table)].sum() / len(images) - np.mean(before)


def main(root):
    rows = {}
    for name, images, mixture, turns in draws(Path(root)):
        result = audiosep.separate(mixture, RATE, preset="meeting")
        *stems, _ = result.stems.values()
        counted, warned = len(stems) == len(images), bool(result.doubts)
        scores = gain(images, mixture, stems), turn_error(turns, result.timeline)
        rows.setdefault(name, []).append([*scores, counted, not (counted or warned)])

    def cases():
        for name, scores in rows.items():
            (mean, error), (right, unwarned) = np.mean(scores, 0)[:2], np.sum(scores, 0)[2:]
            yield (
                name,
                f"{mean:.1f}",
                f"{error:.0%}",
                f"{right:.0f} of {len(scores)}",
                f"{unwarned:.0f}",
            )

    rewrite(ROOT / "docs" / "interviews.md", cases)


if __name__ == "__main__":
    main(*sys.argv[1:])
