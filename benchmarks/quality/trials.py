"""Run `compare` on clips of the corpus, each with what a user would know of it."""

from functools import cache

from audiosep.files.inputs import Found
from audiosep.files.layouts import find_tracks
from audiosep.jobs import compare, trials
from audiosep.jobs.task import Options
from audiosep.jobs.train import Training, train_files
from audiosep.jobs.variants import Variant
from audiosep.preset.resolve import parse_override
from benchmarks.scores import CORPUS, ROOT

STORE = ROOT / "compared"

NAMED = "vocals", "songs", "band", "talkers", "exemplar"
"""The suites whose stems have names. The others are told the number of sources."""


def clips(pattern):
    """Those whose folders match, or all of a suite."""
    folders = CORPUS.glob(pattern if "/" in pattern else f"{pattern}/*")
    return [find_tracks(folder).tracks[0] for folder in sorted(folders)]


def compared(pattern, *variants, seeds=1, told=False, training="supervised"):
    """The rows of `compare`. A variant is a preset and its settings, with spaces between.

    If `told`, the true sources are the start. Bases are trained with the preset `training`.
    """
    return rows([(clip, _known(clip, told, training)) for clip in clips(pattern)], variants, seeds)


def rows(recordings, variants, seeds=1):
    chosen = [Variant(p, dict(map(parse_override, rest))) for p, *rest in map(str.split, variants)]
    planned = trials.plan(recordings, chosen, seeds, "images", STORE)
    found = compare.summarise(chosen, list(compare.run(planned)))["variants"]
    if failures := [one["error"] for row in found for one in row["failures"]]:
        raise SystemExit("\n".join(failures))
    return found


def change(row):
    """The paired difference from the first variant, with half the width of its interval."""
    low, high = row["difference_interval"]
    return f"{round(row['difference'], 1) + 0:+.1f} ± {(high - low) / 2:.1f}"


def shown(row):
    return f"{row['sdr']:.1f}" + (f" ({change(row)})" if row["difference_interval"] else "")


@cache
def bases(name, preset):
    voice, file = CORPUS / "voices" / f"{name}.flac", STORE / preset / f"{name}.npz"
    train_files({voice: Found([voice])}, file, Training(name, preset, {}, None))
    return file


def _known(clip, told, training):
    folder = clip.mixture.parent
    suite, guides = folder.parent.name, {"guide": [folder / "ref"]} if told else {}
    if suite == "talkers":
        guides["bases"] = [bases(name, training) for name in clip.stems]
    if suite == "exemplar":
        guides["exemplar"] = folder / "exemplar.flac"
    return Options(overrides={} if suite in NAMED else {"sources": len(clip.stems)}, guides=guides)
