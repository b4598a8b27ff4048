"""How far `evaluate` is from mir_eval and museval, on the product's stems for a corpus.

python -m benchmarks.quality.agreement ../shared/corpus/room-speech/*
"""

import sys
from pathlib import Path

import numpy as np
import soundfile

import audiosep
from benchmarks import peers


def gaps(references, estimates, rate):
    """The largest difference from the peer in each mode, in dB."""

    def ours(mode, names):
        stems = audiosep.evaluate(references, estimates, rate, mode=mode).stems
        order = [int(stem.estimate.removeprefix("source_")) - 1 for stem in stems]
        rows = [stem.frames or vars(stem) for stem in stems]
        return np.array([[row[name] for row in rows] for name in names], float), order

    images, order = ours("images", ["sdr", "isr", "sir", "sar"])
    sources, _ = ours("sources", ["sdr", "sir", "sar"])
    frames, _ = ours("framewise", ["sdr", "isr", "sir", "sar"])
    ordered = estimates[order]
    return {
        "images": np.abs(images - peers.mir_eval_images(references, ordered, False)[:4]).max(),
        "sources": np.abs(sources - peers.mir_eval_sources(references, estimates)[:3]).max(),
        "framewise": np.nanmax(np.abs(frames - peers.museval_frames(references, ordered, rate))),
    }


def corpus_gaps(case):
    mixture, rate = soundfile.read(case / "mixture.wav", always_2d=True)
    files = sorted((case / "ref").iterdir())
    references = np.stack([soundfile.read(file, always_2d=True)[0] for file in files])
    stems = audiosep.separate(mixture, rate, sources=len(files)).stems
    return gaps(references, np.array(list(stems.values()), float), rate)


if __name__ == "__main__":
    for case in map(Path, sys.argv[1:]):
        found = ", ".join(f"{mode} {gap:.4f}" for mode, gap in corpus_gaps(case).items())
        print(f"{case.parent.name}/{case.name}: {found}", flush=True)
