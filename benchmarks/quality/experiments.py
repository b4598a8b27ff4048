"""Each paper's own experiment, on the nearest data that we have. `papers.py` writes the tables."""

from functools import cache

import numpy as np

import audiosep
from audiosep.preset.resolve import parse_override
from benchmarks.quality import plain_gao
from benchmarks.quality.trials import clips, mean_sdr
from benchmarks.scores import CORPUS

WOO, TMEME, SEEDS = "beta-nmf2d-published", "gem-nmf2d-published", (0, 1, 2)
BETA_1, BETA_2 = (f"fit.adapt_beta=false fit.beta={beta}" for beta in (1, 2))
NO_SHIFTS = "spectral.tau_max=0 spectral.phi_max=0"
PLAIN = f"{NO_SHIFTS} spectral.sparsity=none"

TABLE_4 = {
    "piano_trumpet": (12.0, 9.4, 10.7),
    "piano_violin": (10.3, 8.6, 8.1),
    "trumpet_violin": (10.6, 8.3, 8.3),
}
"""Woo's means for an adaptive beta, beta 1 and beta 2."""

TABLE_5 = [
    ("NMF, least squares", f"{PLAIN} {BETA_2}", 4.2),
    ("NMF, Kullback-Leibler", f"{PLAIN} {BETA_1}", 3.5),
    ("NMF, adaptive beta and sparsity", NO_SHIFTS, 7.6),
    ("NMF2D, adaptive beta and sparsity", "", 12.0),
]

SISEC_MUSIC = "room-music/dev*"


def matching(pattern):
    for folder in sorted(CORPUS.glob(pattern)):
        yield from clips(str(folder.relative_to(CORPUS)))


@cache
def scores(pattern, preset, settings="", seeds=SEEDS, *, told=False):
    """The mean SDR of the clips whose folders match. If `told`, the true sources are the start."""
    options = {"preset": preset, "overrides": dict(map(parse_override, settings.split()))}

    def one(clip, seed):
        given = clip.given | ({"guide": clip.references} if told else {})
        return clip.sdr(
            audiosep.separate(clip.audio, clip.rate, seed=seed, **options, **given).stems
        )

    return np.mean([one(clip, seed) for clip in matching(pattern) for seed in seeds])


def floor(pattern):
    """The mixture at its best gain for each stem."""

    def one(clip):
        x = clip.audio
        return clip.sdr({n: x * np.sum(r * x) / np.sum(x**2) for n, r in clip.references.items()})

    return np.mean([one(clip) for clip in matching(pattern)])


def on_notes(settings=""):
    return np.mean([scores(f"notes/{pair}_*", WOO, settings) for pair in TABLE_4])


def gao_preset():
    def separate(true):
        result = audiosep.separate(true.sum(0), plain_gao.RATE, preset="emd-nmf2d-published")
        return np.array(list(result.stems.values()))

    return plain_gao.score(separate)


def measured():
    """By experiment: our figure, and the floor."""
    halves = plain_gao.score(lambda true: np.stack(2 * [true.mean(0)]))
    return {
        "Woo": (on_notes(), floor("notes/*")),
        "FASST": (scores("songs/tamy", "fasst-published"), floor("songs/tamy")),
        "Al Tmeme": (scores(SISEC_MUSIC, TMEME, "", (0,), told=True), floor(SISEC_MUSIC)),
        "King": (mean_sdr("talkers", "cmfwisa-published"), floor("talkers/*")),
        "Gao": (gao_preset(), halves),
    }


def woo_4():
    for pair, printed in TABLE_4.items():
        ours = (scores(f"notes/{pair}_*", WOO, one) for one in ("", BETA_1, BETA_2))
        cells = [f"{own:.1f} ({his:.1f})" for own, his in zip(ours, printed, strict=True)]
        yield pair.replace("_", " and ").capitalize(), *cells


def woo_5():
    for name, settings, printed in TABLE_5:
        yield name, f"{printed:.1f}", f"{scores('notes/piano_trumpet_*', WOO, settings):.1f}"


def woo_settings():
    for settings in (
        "fit.tries=6",
        "fit.adapt_beta=false",
        "spectral.sparsity=none",
        "transform.level=spectrogram",
        "spectral.phi_max=12",
    ):
        yield f"`{settings}`", f"{on_notes(settings):.1f}"


def tamy():
    for name, settings in {
        "Its mixing matrix, as in the paper": "",
        "Its covariance": "source.guitar.spatial.update=covariance",
        "Nothing of its place": "source.guitar.spatial.adaptive=false",
    }.items():
        clip, overrides = next(clips("songs/tamy")), dict(map(parse_override, settings.split()))
        result = audiosep.separate(
            clip.audio, clip.rate, preset="fasst-published", overrides=overrides
        )
        yield name, f"{clip.sdr(result.stems):.1f}", f"{result.fits[-1]['cost'][-1]:.2f}"


def al_tmeme():
    for name, settings, told in [
        ("The true sources", "", True),
        ("audiosep's rough stems", "start.method=auto", False),
        ("Hierarchical clustering, as in his chapter 4", "start.method=hierarchical", False),
        ("Random gains", "", False),
    ]:
        yield name, f"{scores(SISEC_MUSIC, TMEME, settings, (0,), told=told):.1f}"


def gao():
    for name, *figures in plain_gao.experiment():
        yield name[0].upper() + name[1:], *(f"{one:.1f}" for one in figures)
