"""Each paper's own experiment, on the nearest data that we have. `papers.py` writes the tables."""

import numpy as np
import soundfile

import audiosep
from audiosep.preset.resolve import parse_override
from benchmarks.quality import plain_gao
from benchmarks.quality.trials import change, clips, compared, shown

WOO, TMEME, FASST = "beta-nmf2d-published", "gem-nmf2d-published", "fasst-published"
BETA_1, BETA_2 = (f"{WOO} fit.adapt_beta=false fit.beta={beta}" for beta in (1, 2))
NO_SHIFTS = "spectral.tau_max=0 spectral.phi_max=0"
PLAIN = f"{NO_SHIFTS} spectral.sparsity=none"

TABLE_4 = {
    "Piano and trumpet": (12.0, 9.4, 10.7),
    "Piano and violin": (10.3, 8.6, 8.1),
    "Trumpet and violin": (10.6, 8.3, 8.3),
}
"""Woo's means for an adaptive beta, beta 1 and beta 2."""

TABLE_5 = [
    ("NMF, least squares", f"{BETA_2} {PLAIN}", 4.2),
    ("NMF, Kullback-Leibler", f"{BETA_1} {PLAIN}", 3.5),
    ("NMF, adaptive beta and sparsity", f"{WOO} {NO_SHIFTS}", 7.6),
    ("NMF2D, adaptive beta and sparsity", WOO, 12.0),
]

SISEC_MUSIC = "room-music/dev*"


def gao_preset():
    def blind(true):
        result = audiosep.separate(true.sum(0), plain_gao.RATE, preset="emd-nmf2d-published")
        return np.array(list(result.stems.values()))

    return {
        key: np.mean([plain_gao.scores(separate, kind) for kind in plain_gao.KINDS])
        for key, separate in {"sdr": blind, "floor": lambda x: np.stack(2 * [x.mean(0)])}.items()
    }


MEASURED = {
    "Woo": lambda: compared("notes", WOO, seeds=3)[0],
    "FASST": lambda: compared("songs/tamy", FASST, seeds=3)[0],
    "Al Tmeme": lambda: compared(SISEC_MUSIC, TMEME, told=True)[0],
    "King": lambda: compared("talkers", "cmfwisa-published", training="cmfwisa-published")[0],
    "Gao": gao_preset,
}
"""By experiment: our `sdr`, and the `floor`."""


def woo_4():
    for pair, printed in TABLE_4.items():
        ours = compared(
            f"notes/{pair.lower().replace(' and ', '_')}_*", WOO, BETA_1, BETA_2, seeds=3
        )
        yield pair, *(f"{own['sdr']:.1f} ({his})" for own, his in zip(ours, printed, strict=True))
    others = compared("notes", WOO, BETA_1, BETA_2, seeds=3)[1:]
    yield "Difference on all twelve", "", *map(change, others)


def woo_5():
    ours = compared("notes/piano_trumpet_*", *(variant for _, variant, _ in TABLE_5), seeds=3)
    for (name, _, printed), row in zip(TABLE_5, ours, strict=True):
        yield name, f"{printed:.1f}", f"{row['sdr']:.1f}"


def woo_settings():
    settings = "fit.tries=6 fit.adapt_beta=false spectral.sparsity=none"
    settings = f"{settings} transform.level=spectrogram spectral.phi_max=12".split()
    ours = compared("notes", WOO, *(f"{WOO} {one}" for one in settings), seeds=3)[1:]
    for one, row in zip(settings, ours, strict=True):
        yield f"`{one}`", shown(row)


def tamy():
    """`compare` keeps no costs, so these are run here."""
    [clip] = clips("songs/tamy")
    audio, rate = soundfile.read(clip.mixture)
    true = {name: soundfile.read(path)[0] for name, path in clip.stems.items()}
    for name, settings in {
        "Its mixing matrix, as in the paper": [],
        "Its covariance": ["source.guitar.spatial.update=covariance"],
        "Nothing of its place": ["source.guitar.spatial.adaptive=false"],
    }.items():
        overrides = dict(map(parse_override, settings))
        result = audiosep.separate(audio, rate, preset=FASST, overrides=overrides)
        sdr = np.mean([one.sdr for one in audiosep.evaluate(true, result.stems, rate).stems])
        yield name, f"{sdr:.1f}", f"{result.fits[-1]['cost'][-1]:.2f}"


def al_tmeme():
    starts = {
        "audiosep's rough stems": f"{TMEME} start.method=auto",
        "Hierarchical clustering, as in his chapter 4": f"{TMEME} start.method=hierarchical",
        "Random gains": TMEME,
    }
    yield "The true sources", shown(MEASURED["Al Tmeme"]())
    yield from zip(starts, map(shown, compared(SISEC_MUSIC, *starts.values())), strict=True)


def exemplars():
    preset = "exemplar-2dnmpcf"
    order = f"{preset} spectral.components=1 spectral.tau_max=5 spectral.phi_max=0"
    run = f"{order} transform.overlap=50 transform.pseudo_stereo=0.15 fit.iterations=50"
    variants = {f"`{one}`": one for one in (preset, "semi-exemplar", "exemplar-multistage")} | {
        "The first, with an order like those of his table 5.3": order,
        "And his overlap, second channel and 50 iterations": run,
        "And his sparsity, with no fit of the background first": (
            f"{run} fit.background_first=0 spectral.weight=1"
        ),
    }
    for name, row in zip(variants, compared("exemplar", *variants.values()), strict=True):
        # Both stems have the same error, and the speech is 5 dB under the background.
        yield name, shown(row), f"{row['sdr'] - 2.5:.1f}"


def gao():
    return plain_gao.experiment()
