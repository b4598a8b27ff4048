"""From nothing to the weights that ship: python -m training fetch|prepare|train FOLDER"""

import argparse
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np

from training import data, stock

MASKS = "speech", "singing", "rhythm"

MODELS = *MASKS, "routes", "reverb", "speakers", "voices", "talkers", "at_once"
"""Each of the last three hears what `speakers` says, and the last also what `talkers` finds."""


def fetch(root, _):
    for one in data.SETS:
        if one.commit:
            data.fetch(one, root)
        elif not one.folder(root).exists():
            print(f"{one.name} must be brought, to {one.folder(root)}; see training/README.md.")


def prepare(root, _):
    from training.simulate.bands import bands
    from training.simulate.singers import singers

    def store(name, kind, weight, clips):
        print(f"{name}: {stock.store(name, kind, weight, clips, root)}", flush=True)

    if lacking := [one.name for one in data.SETS if not one.folder(root).exists()]:
        raise SystemExit(f"{root} lacks {', '.join(lacking)}; see training/README.md.")
    for one in data.SETS:
        if one is not data.ARRAYS:  # Those are read as they are.
            store(one.name, one.kind, one.weight, stock.decoded(one, root))
    store("made-bands", "band", 1, bands(700, np.random.default_rng(0)))
    store("made-singers", "singing", 1.3, singers(stock.Stock(root), 900, np.random.default_rng(0)))


def train(root, models):
    """Each in a process of its own, which loads the weights that the earlier ones wrote."""
    if len(models) == 1:
        _train(root, *models)
        return
    for name in sorted(models, key=MODELS.index):
        subprocess.run(
            [sys.executable, "-m", "training", "train", root, "--only", name], check=True
        )


def _train(root, name):
    import torch

    from training import masks, voice_fit

    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    if name not in MASKS:
        import_module(f"training.{name}").refit(root)
        return
    masks.export(name, masks.trained(name, root, root / f"{name}.pt")[0])
    if name in voice_fit.SECONDS:
        voice_fit.refit(name, root)


if __name__ == "__main__":
    steps = {step.__name__: step for step in (fetch, prepare, train)}
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    parser.add_argument("step", choices=steps)
    parser.add_argument("folder", type=Path, help="for the data and the checkpoints")
    parser.add_argument("--only", nargs="+", choices=MODELS, default=MODELS)
    options = parser.parse_args()
    steps[options.step](options.folder, options.only)
