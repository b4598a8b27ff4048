"""The layout of `report.json`."""

from msgspec import structs

from audiosep import __version__
from audiosep.files.encode import Encoding
from audiosep.files.finish import Delivered
from audiosep.files.report import FORMAT, Report
from audiosep.files.results import path_in_report
from audiosep.jobs.delivery import described
from audiosep.jobs.inputs import Inputs
from audiosep.jobs.task import Task
from audiosep.pipeline.account import Account

_TIMINGS = ("read", 0, 1), ("separate", 1, 2), ("write", 2, 3), ("total", 0, 3)


def lay_out(
    task: Task,
    given: Inputs,
    run: Account,
    files: dict[str, str],
    encoding: Encoding,
    done: Delivered,
    clock: list[float],
) -> Report:
    """`files` are by stem. `clock` has the times before reading, and after reading, separating and
    writing."""
    options, (audio, rate, doubts) = task.options, given.recording
    delivery = described(task, encoding, done, [rate], "remix" if options.remix else "stems")
    together = given.together
    return {
        "format": FORMAT,
        "version": __version__,
        "input": {
            **structs.asdict(given.origin),
            "rate": rate,
            "channels": audio.shape[0],
            "samples": audio.shape[1],
            "channels_used": [k + 1 for k in run.channels],
        },
        **({"alignment": together.alignment} if together else {}),
        **delivery,
        "only": [*options.only],
        "two_stems": options.two_stems,
        "route": {"name": run.route, "reason": run.reason},
        "preset": run.preset,
        "order": run.order,
        **options.each_guide_file(path_in_report),
        "guide_names": {guide.kind: guide.names for guide in given.guides if guide.names},
        "dereverb": options.dereverb,
        "seed": options.seed,
        "stems": [
            {"name": n, "file": file, **run.positions.get(n, {})} for n, file in files.items()
        ],
        "warnings": doubts + run.warnings + delivery["warnings"],
        "doubts": (together.doubts if together else []) + run.doubts,
        "decisions": (together.decisions if together else []) + run.decisions,
        "timings": {name: round(clock[last] - clock[first], 3) for name, first, last in _TIMINGS},
        "fits": run.fits,
    }
