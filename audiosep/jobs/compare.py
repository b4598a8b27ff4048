"""Compare variants over a data set: each one's mean, and its paired difference from the first."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from audiosep import __version__
from audiosep.api.evaluation import VARIANTS
from audiosep.errors import InputError
from audiosep.files.layouts import Track, Tracks
from audiosep.files.report import FORMAT, Report
from audiosep.jobs import trials
from audiosep.jobs.spread import spread
from audiosep.jobs.task import Failure, Outcome
from audiosep.jobs.trials import Trial
from audiosep.jobs.variants import Variant
from audiosep.metrics.intervals import LEVEL, Estimated, difference_of, mean_of
from audiosep.metrics.scorer import SILENT_REFERENCE

Ran = tuple[Trial, Outcome]


class Total(NamedTuple):
    """One recording's scores with one variant, over its stems and seeds."""

    sdr: float
    floor: float
    stems: int


def usable(found: Tracks) -> tuple[list[Track], list[Report]]:
    """The recordings that have a mixture and all their stems, and why the others are left out."""
    if not any(one.mixture and one.stems for one in found.tracks):
        raise InputError(
            f"{found.path} has no mixtures; put a file 'mixture' in each recording's folder, "
            "or a folder 'mix' beside the sources' folders."
        )
    whole, faults = [], []
    for one in found.tracks:
        try:
            if not one.require_whole().mixture:
                raise InputError(f"{one.files[0].parent} has no file 'mixture'; add it.")
            whole.append(one)
        except InputError as error:
            faults.append({"recording": one.name, "error": str(error)})
    return whole, faults


def run(
    planned: Sequence[Trial],
    *,
    again: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    on_compile: Callable[[], None] | None = None,
) -> Iterator[Ran]:
    """Each outcome as it comes. Scores are kept at once, and only run `again` on demand."""
    due = []
    for trial in planned:
        if not again and (kept := trial.recalled()):
            yield trial, kept | {"resumed": True}
        else:
            due.append(trial)
    with closing(spread(trials.attempt, due, jobs, scheduler, on_compile)) as outcomes:
        for trial, outcome in outcomes:
            if not isinstance(outcome, Failure):
                trial.keep(outcome)
            yield trial, outcome


def summarise(variants: Sequence[Variant], ran: Sequence[Ran]) -> Report:
    """A recording that no variant could score is left out of all, and listed.

    A variant that fails on any other has no mean, since the recordings that it finished may be
    the easy ones. It has `partial` instead: its difference from the first on just those.
    """
    ran = sorted(ran, key=lambda one: (one[0].true.name, one[0].task.options.seed))
    own = [[one for one in ran if one[0].variant == k] for k in range(len(variants))]
    totals = [_totals(runs) for runs in own]
    scored = sorted(set[str]().union(*totals))
    rows = []
    for variant, runs, total in zip(variants, own, totals, strict=True):
        both = [name for name in scored if name in total and name in totals[0]]
        whole = bool(scored) and len(total) == len(scored)
        mean = mean_of(*_columns(total, scored)) if whole else None
        change = difference_of(_columns(totals[0], both), _columns(total, both)) if both else None
        if change and total is totals[0]:
            change = change._replace(interval=None)
        paired = len(both) == len(scored)
        floor = sum(one.floor for one in total.values()) / max(
            sum(one.stems for one in total.values()), 1
        )
        rows.append(
            {"preset": variant.preset, "settings": variant.settings}
            | _figures("sdr", "interval", mean)
            | _figures("difference", "difference_interval", change if paired else None)
            | {
                "floor": round(floor, 4) if whole else None,
                "recordings": {name: round(t.sdr / t.stems, 4) for name, t in total.items()},
                "partial": None
                if paired or not change or total is totals[0]
                else {"recordings": len(both)} | _figures("difference", "interval", change),
                "unscored_stems": sum(_unscored(o) for _, o in runs if not isinstance(o, Failure)),
                "failures": [
                    {"recording": t.true.name, "seed": t.task.options.seed, "error": o.message}
                    for t, o in runs
                    if isinstance(o, Failure)
                ],
            }
        )
    mode = ran[0][0].mode if ran else None
    return {
        "format": FORMAT,
        "version": __version__,
        "mode": mode,
        "variant": mode and VARIANTS[mode],
        "level": LEVEL,
        "recordings": scored,
        "left_out": sorted({trial.true.name for trial, _ in ran} - {*scored}),
        "variants": rows,
    }


def _totals(runs: Sequence[Ran]) -> dict[str, Total]:
    """Of the recordings on which no seed failed."""
    stems = dict[str, list[Report]]()
    for trial, outcome in runs:
        if not isinstance(outcome, Failure):
            scored = [one for one in outcome["stems"] if one["sdr"] is not None]
            stems.setdefault(trial.true.name, []).extend(scored)
    failed = {trial.true.name for trial, outcome in runs if isinstance(outcome, Failure)}
    return {
        name: Total(sum(s["sdr"] for s in own), sum(s["floor"] or 0 for s in own), len(own))
        for name, own in stems.items()
        if own and name not in failed
    }


def _unscored(scores: Report) -> int:
    """True stems that sound, and got no SDR."""
    undefined = [one["reasons"]["sdr"] for one in scores["stems"] if one["sdr"] is None]
    return len(scores["unmatched_references"]) + sum(one != SILENT_REFERENCE for one in undefined)


def _columns(totals: dict[str, Total], names: Sequence[str]) -> tuple[list[float], list[int]]:
    return [totals[name].sdr for name in names], [totals[name].stems for name in names]


def _figures(mean: str, interval: str, found: Estimated | None) -> Report:
    ends = found and found.interval and [round(one, 4) for one in found.interval]
    return {mean: found and round(found.mean, 4), interval: ends}
