"""The preset `exemplar` with each clip's own exemplar, and with the next clip's sentence."""

import shutil
import tempfile
from pathlib import Path

from scores import ROOT, score

with tempfile.TemporaryDirectory() as folder:
    cases = sorted((ROOT.parent / "shared/corpus/exemplar").iterdir())
    for case, following in zip(cases, cases[1:] + cases[:1], strict=True):
        copy = Path(folder, "exemplar", case.name)
        (copy / "ref").mkdir(parents=True)
        for file in [case / "mixture.wav", *(case / "ref").iterdir()]:
            shutil.copyfile(file, copy / file.relative_to(case))
        shutil.copyfile(following / "exemplar.flac", copy / "exemplar.flac")
    print(f"right {score('exemplar'):.2f} dB, wrong {score('exemplar', '--corpus', folder):.2f} dB")
