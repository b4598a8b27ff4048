"""Measure the tables of docs/papers.md: python -m benchmarks.quality.papers [TABLE]..."""

import sys
from itertools import product

import numpy as np
import soundfile

import audiosep
from audiosep.jobs.task import Options
from audiosep.models.nmf2d import stack_activations, stack_bases
from audiosep.papers.al_tmeme.order import estimate
from audiosep.preset.resolve import as_toml, resolve
from audiosep.runtime import threads
from benchmarks.quality import experiments, trials
from benchmarks.quality.claims import CLAIMS, NO_EMD
from benchmarks.quality.known_phases import experiment
from benchmarks.quality.trials import clips, compared, shown
from benchmarks.tables import ROOT, rewrite, rows

PAGE = ROOT / "docs" / "papers.md"

BLIND = "nmf2d fit.iterations=1 fit.starts=1 filter.rough_share=1"
"""Nothing but the rough stems."""

SEED = "plca spectral.active=100"

# The suite, the variant that gives its start, if any, and the presets.
PRESETS = [
    ("panned-speech", BLIND, "fasst-blind ntf ntf2d"),
    ("room-speech", BLIND, "mnmf mnmf-fullrank gem-nmf2d kwntf2d"),
    ("duet", None, "nmf"),
    ("duet", BLIND, "nmf2d beta-nmf2d emd-nmf2d"),
    ("notes", BLIND, "beta-nmf2d emd-nmf2d"),
    ("songs", "vocals", "fasst-melody fasst-melody-gsmm fasst-voice-guitar"),
    ("band", "band", "fasst-band"),
    ("talkers", None, "plca"),
    ("talkers", SEED, "cmf cmfwisa cplca"),
]

TABLE_IV = {
    "panned-speech": "8.8 8.9 10.5 10.4 8.9 8.7 10.5 10.2",
    "panned-music": "17.2 17.0 13.6 13.0 18.6 15.4 15.7 13.8",
    "room-speech": "2.5 3.0 2.8 3.2 2.6 2.9 3.9 5.0",
    "room-music": "0.4 0.8 0.5 0.8 0.9 1.8 0.4 1.0",
}
"""As printed in FASST, row by row."""

GRIDS = {
    "room-speech": [(k, s, s) for k, s in product([4, 20], [0, 2])] + [(10, 1, 1)],
    "duet": [(k, 0, phi) for k, phi in product([2, 8], [0, 4, 10])] + [(20, 0, 0)],
}
"""Components, `tau_max` and `phi_max` of each source."""


def presets():
    for suite, start, names in PRESETS:
        found = compared(suite, *filter(None, [start]), *names.split())
        own = zip(names.split(), found[bool(start) :], strict=True)
        figures = "; ".join(f"`{name}` {shown(row)}" for name, row in own)
        yield f"`{suite}`", figures, shown(found[0]) if start else "None"


def published():
    """Only our figure and the floor are measured. The other cells are the page's own."""
    for name, preset, theirs, _, _, data in rows(PAGE, "published"):
        own = next(run() for paper, run in experiments.MEASURED.items() if name.startswith(paper))
        yield name, preset, theirs, f"{own['sdr']:.1f}", f"{own['floor']:.1f}", data


def fasst():
    times, spectra = {"free": "none", "decaying": "decay"}, {"free": "random"}
    spectra["harmonic"] = "harmonic,smooth,noise"
    table, columns = [*product(times, spectra, "12")], []

    def variant(suite, time, spectrum, rank):
        settings = {
            "spatial.rank": rank,
            "spatial.mixing": "instantaneous" if "panned" in suite else "convolutive",
            "excitation.W.start": spectra[spectrum],
            "excitation.W.size": 10,
            "excitation.H.start": times[time],
        }
        text = " ".join(f"source.each.{key}={value}" for key, value in settings.items())
        return f"fasst-blind {text} fit.iterations=50 filter.polish_ms=0"

    for suite, printed in TABLE_IV.items():
        ours = compared(suite, *(variant(suite, *row) for row in table))
        pairs = zip(ours, printed.split(), strict=True)
        columns.append([f"{row['sdr']:.1f} ({theirs})" for row, theirs in pairs])
    for row, *cells in zip(table, *columns, strict=True):
        yield *row[::-1], *cells


def claims():
    for claim, suite, preset, choices in CLAIMS:
        own = (one if one == NO_EMD else f"{preset} {one}" for one in choices.values())
        found = compared(suite, *own)
        figures = (f"{name} {shown(row)}" for name, row in zip(choices, found, strict=True))
        yield claim, f"`{preset}` on `{suite}`", "; ".join(figures)


def phases():
    found = [experiment(clip) for clip in clips("talkers")]
    for name in found[0]:
        yield name, *(f"{sdr:.1f}" for sdr in np.mean([one[name] for one in found], axis=0))


def recovery():
    """Power drawn from the model, with 1 to 4 components and 0 to 4 shifts each way."""

    def within_one(seed, shape):
        rng = np.random.default_rng(seed)
        components, taus, phis = rng.integers(1, 5), *rng.integers(1, 6, 2)
        w = rng.gamma(shape, 1 / shape, (taus, 60, components))
        h = rng.gamma(shape, 1 / shape, (phis, components, 320))
        power = rng.exponential(stack_bases(w, phis) @ stack_activations(h, taus))
        with threads.one_blas_thread():
            found = estimate(power.astype(np.float32), 0.25, rng).order
        return np.abs(np.subtract(found, (components, taus - 1, phis - 1))).max() <= 1

    yield [str(sum(within_one(seed, shape) for seed in range(10, 20))) for shape in (0.1, 0.3, 0.5)]


def orders():
    """Each clip has its own preset, so is compared alone."""
    keys = "spectral.components={} spectral.tau_max={} spectral.phi_max={}"
    trials.STORE.mkdir(exist_ok=True)
    for suite, grid in GRIDS.items():
        sizes, scores, file = [], [], trials.STORE / "order.toml"
        for clip in clips(suite):
            found = audiosep.estimate_order(*soundfile.read(clip.mixture), sources=len(clip.stems))
            file.write_text(as_toml(resolve(found.preset).preset))
            variants = [str(file), *(f"{file} {keys.format(*size)}" for size in grid)]
            told = Options(overrides={"sources": len(clip.stems)})
            sizes.append(f"{found.components}, {found.tau_max}, {found.phi_max}")
            scores.append([row["sdr"] for row in trials.rows([(clip, told)], variants)])
        own, *others = np.mean(scores, axis=0)
        best = f"{max(others):.1f} at {', '.join(map(str, grid[np.argmax(others)]))}"
        yield f"`{suite}`", "; ".join(sizes), f"{own:.1f}", best, f"{min(others):.1f}"


if __name__ == "__main__":
    names = "woo_4", "woo_5", "woo_settings", "tamy", "al_tmeme", "exemplars", "gao"
    own = [getattr(experiments, name) for name in names]
    for table in (published, *own, presets, claims, fasst, phases, recovery, orders):
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            rewrite(PAGE, table)
