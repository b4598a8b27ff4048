"""Word errors on meetings: `python -m benchmarks.quality.words [SEED [DRAWS [CACHE]]]`.

openai/whisper-base reads the first channel of `talk` draws with several talkers. Its reading of
each dry voice is the truth. This needs torch and transformers, and about a minute for a draw. CACHE
is a file that keeps the readings, by their audio.
"""

import hashlib
import json
import re
import sys
import zlib
from functools import cache
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

import audiosep
from benchmarks.quality.meetings import FIELD, RATE, draws
from benchmarks.tables import ROOT, write

MODEL, PIECE = "openai/whisper-base", 28 * RATE


@cache
def _whisper():
    from transformers import WhisperForConditionalGeneration, WhisperProcessor

    return WhisperProcessor.from_pretrained(MODEL), WhisperForConditionalGeneration.from_pretrained(
        MODEL
    )


def read(audio, cuts, readings):
    """The words in `audio` (sample,), which is read in pieces between the `cuts`."""
    audio = np.float32(audio / np.abs(audio).max() * 0.9)
    if (key := hashlib.sha256(np.float16(audio).tobytes()).hexdigest()) not in readings:
        processor, model = _whisper()
        features = processor(np.split(audio, cuts), sampling_rate=RATE, return_tensors="pt")
        tokens = model.generate(
            features.input_features, language="en", task="transcribe", max_length=124
        )
        readings[key] = " ".join(processor.batch_decode(tokens, skip_special_tokens=True))
    return re.findall(r"[a-z0-9']+", readings[key].lower())


def errors(truth, heard):
    """Words that were changed, left out or put in."""
    row = list(range(len(heard) + 1))
    for k, word in enumerate(truth, 1):
        before, row = row, [k]
        for j, other in enumerate(heard):
            row.append(min(before[j] + (word != other), before[j + 1] + 1, row[-1] + 1))
    return row[-1]


def meeting(draw, readings):
    """The number of words, and the errors in each kind of audio."""
    mixture, count = draw.inputs["in"][0], len(draw.voices)
    turns = sorted(draw.turns, key=lambda turn: turn[1])
    end = min(int((max(stop for *_, stop in turns) + 1) * RATE), len(mixture))
    cuts = [max(int(a * RATE) for _, a, _ in turns if a * RATE < PIECE)] * (end > PIECE)

    def words(audio):
        return read(audio[:end, 0], cuts, readings)

    def wrong(stems):
        heard = [words(stem) for stem in stems] + [[]] * count
        table = np.array([[errors(one, other) for other in heard] for one in truth])
        rows, columns = linear_sum_assignment(table - [len(one) for one in heard])
        return table[rows, columns].sum() + sum(
            len(heard[k]) for k in set(range(len(heard))) - set(columns)
        )

    def separated(**options):
        stems = audiosep.separate(mixture, RATE, **options).stems
        return wrong([stem for name, stem in stems.items() if name not in ("noise", "reverb")])

    truth = [words(voice) for voice in draw.voices]
    # The mixture has no talkers, so it is held against everyone's words in the order of the turns.
    said = _in_order(truth, turns)
    return (
        len(said),
        errors(said, words(mixture)),
        separated(),
        separated(dereverb=True),
        wrong(draw.references.values()),
    )


def _in_order(truth, turns):
    """Each talker's words, dealt out to their turns by length."""
    lengths = [np.cumsum([0] + [b - a for k, a, b in turns if k == j]) for j in range(len(truth))]
    parts = [
        iter(np.split(own, np.round(len(own) * ends[1:-1] / ends[-1]).astype(int)))
        for own, ends in zip(map(np.array, truth), lengths, strict=True)
    ]
    return [word for j, _, _ in turns for word in next(parts[j])]


def main(seed=0, count=7, kept=None):
    readings, rows = json.loads(kept.read_text()) if kept and kept.exists() else {}, []
    each = (
        draws.talk(FIELD, np.random.default_rng([seed, zlib.crc32(b"talk"), k]))
        for k in range(9 * count)
    )
    while len(rows) < count:
        if len((draw := next(each)).voices) > 1:
            rows.append(meeting(draw, readings))
            print(draw.about, *rows[-1], flush=True)
            if kept:
                kept.write_text(json.dumps(readings))
    words, *wrong = np.sum(rows, 0)
    names = "The mixture", "The stems", "The stems, with `--dereverb`", "The true images"
    table = [
        (name, f"{one / words:.0%}", f"{(wrong[0] - one) / (wrong[0] - wrong[-1]):.0%}")
        for name, one in zip(names, wrong, strict=True)
    ]
    print(*table, sep="\n")
    write(ROOT / "docs/results.md", "words", table)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), *map(Path, sys.argv[3:]))
