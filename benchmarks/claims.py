"""The NMF2D papers' main claims, on the scoreboard's suites."""

from itertools import product

from scores import score

RANDOM = "start.factors=random"
ESTIMATED = "spectral.components=auto spectral.tau_max=auto spectral.phi_max=auto"

RUNS = [
    ("duet", "nmf2d", ""),
    ("duet", "nmf2d", "spectral.tau_max=0 spectral.phi_max=0 spectral.components=10"),
    ("duet", "nmf2d", "start.factors=svd2d"),
    ("duet", "nmf2d", "start.factors=gamma"),
    ("duet", "nmf2d", "start.method=none"),
    ("duet", "nmf2d", "start.method=none start.factors=svd2d"),
    ("duet", "beta-nmf2d", ""),
    ("duet", "beta-nmf2d", "spectral.sparsity=uniform"),
    ("duet", "beta-nmf2d", "fit.adapt_beta=false"),
    ("duet", "beta-nmf2d", "fit.adapt_beta=false fit.beta=2"),
    ("duet", "emd-nmf2d", ""),
    ("room-speech", "gem-nmf2d", ""),
    ("room-speech", "gem-nmf2d", RANDOM),
    ("room-speech", "gem-nmf2d", f"{RANDOM} spectral.sparsity=uniform"),
    ("room-speech", "gem-nmf2d", f"{RANDOM} {ESTIMATED}"),
    ("room-speech", "kwntf2d", ""),
    ("room-speech", "kwntf2d", RANDOM),
    ("room-speech", "kwntf2d", "start.factors=svd2d"),
    ("room-speech", "kwntf2d", f"{RANDOM} start.method=hierarchical"),
    *(
        (
            "room-speech",
            "gem-nmf2d",
            f"{RANDOM} spectral.components={k} spectral.tau_max={s} spectral.phi_max={s}",
        )
        for k, s in product([4, 24], [0, 2])
    ),
]

for suite, preset, settings in RUNS:
    flags = [f"--set={setting}" for setting in settings.split()]
    print(
        f"{suite} {preset} {settings}: {score(suite, '--', '-p', preset, *flags):.2f}", flush=True
    )
