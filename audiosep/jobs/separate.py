"""Separate one file into a folder of stems with a report."""

import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from audiosep import __version__
from audiosep.api.checks import as_exemplar
from audiosep.api.evaluation import evaluate
from audiosep.api.separation import separate
from audiosep.errors import InputError
from audiosep.files import report
from audiosep.files.audio import encode_wav, read_audio
from audiosep.files.bases import load_bases
from audiosep.files.output import track_folder
from audiosep.jobs.evaluate import read_references
from audiosep.methods.run import Progress
from audiosep.runtime.arrays import Real


@dataclass(frozen=True)
class Options:
    """What the files of one command have in common."""

    output: Path
    preset: str = "auto"
    overrides: dict[str, Any] = field(default_factory=dict)
    seed: int = 0
    force: bool = False
    reference: Path | None = None
    html: bool = False
    bases: tuple[Path, ...] = ()
    exemplar: Path | None = None


def separate_file(path: Path, options: Options, progress: Progress | None = None) -> report.Report:
    """Write the stems of `path`, and return their report."""
    began = time.perf_counter()
    audio, rate = read_audio(path)
    bases = [load_bases(one) for one in options.bases]
    exemplar = _read_exemplar(options.exemplar) if options.exemplar else None
    truth = options.reference and read_references(options.reference, path, audio, rate)
    folder = options.output / (path.stem if path.stem.strip(".") else path.name)
    with track_folder(folder, path, force=options.force) as staging:
        read = time.perf_counter()
        try:
            result = separate(
                audio,
                rate,
                preset=options.preset,
                overrides=options.overrides,
                seed=options.seed,
                bases=bases,
                exemplar=exemplar,
                progress=progress,
            )
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except MemoryError:
            raise InputError(f"{path}: too long for the memory; cut it into parts.") from None
        separated = time.perf_counter()
        for name, stem in result.stems.items():
            (staging / f"{name}.wav").write_bytes(encode_wav(stem, rate))
        ended = time.perf_counter()

        contents: report.Report = {
            "format": report.FORMAT,
            "version": __version__,
            "input": {
                "path": str(path.resolve()),
                "rate": rate,
                "channels": audio.shape[1],
                "samples": len(audio),
                "channels_used": [k + 1 for k in result.channels],
            },
            "output": str(folder),
            "files": [f"{name}.wav" for name in result.stems] + options.html * [report.PAGE],
            "route": {"name": result.route, "reason": result.reason},
            "preset": result.preset,
            "order": result.order,
            "bases": [str(one.resolve()) for one in options.bases],
            "exemplar": options.exemplar and str(options.exemplar.resolve()),
            "seed": options.seed,
            "stems": [
                {"name": name, "file": f"{name}.wav", **result.positions.get(name, {})}
                for name in result.stems
            ],
            "warnings": result.warnings,
            "timings": {
                "read": round(read - began, 3),
                "separate": round(separated - read, 3),
                "write": round(ended - separated, 3),
                "total": round(ended - began, 3),
            },
            "fits": result.fits,
        }
        if truth:
            scores = evaluate(truth, result.stems, rate, mixture=audio)
            contents["scores"] = {"name": folder.name, "mode": "images", **asdict(scores)}
        if options.html:
            from audiosep.files.page import render

            page = render(contents, audio, result.stems)
            (staging / report.PAGE).write_text(page, encoding="utf-8")
        (staging / report.NAME).write_text(report.encode(contents))
    return contents


def _read_exemplar(path: Path) -> tuple[Real, int]:
    audio, rate = read_audio(path)
    as_exemplar(audio, rate, path)  # So that an error names this file.
    return audio, rate
