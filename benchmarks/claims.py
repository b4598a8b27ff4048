"""The NMF2D papers' main claims. Each sets the papers' choice against its alternatives."""

from itertools import product

RANDOM = "start.factors=random"
ESTIMATED = "spectral.components=auto spectral.tau_max=auto spectral.phi_max=auto"
STARTS = {
    "SVD2D": "start.factors=svd2d",
    "random": RANDOM,
    "Gamma-Exponential": "start.factors=gamma",
}
GRID = {
    f"{k} with {s} shifts": f"{RANDOM} spectral.components={k} spectral.tau_max={s} "
    f"spectral.phi_max={s}"
    for k, s in product([4, 24], [0, 2])
}
NO_SHIFTS = "spectral.tau_max=0 spectral.phi_max=0 spectral.components=10"
UNIFORM = "spectral.sparsity=uniform"

# The claim, its suite and preset, and the settings to compare. The papers' choice is the first.
CLAIMS = [
    ("NMF2D beats NMF", "duet", "nmf2d", {"shifts": "", "none": NO_SHIFTS}),
    (
        "NMF2D needs no rough stems",
        "duet",
        "nmf2d",
        {"without": "start.method=none", "with": ""},
    ),
    ("Adaptive sparsity beats fixed", "duet", "beta-nmf2d", {"adaptive": "", "uniform": UNIFORM}),
    (
        "The same, in a room",
        "room-speech",
        "gem-nmf2d",
        {"adaptive": RANDOM, "uniform": f"{RANDOM} {UNIFORM}"},
    ),
    (
        "Adaptive beta beats fixed",
        "duet",
        "beta-nmf2d",
        {"adaptive": ""} | {f"beta {b}": f"fit.adapt_beta=false fit.beta={b}" for b in (1, 2)},
    ),
    ("EMD helps", "duet", "emd-nmf2d", {"with": "", "without": "method=nmf2d"}),
    ("SVD2D is the best start", "duet", "nmf2d", STARTS),
    ("The same, in a room", "room-speech", "kwntf2d", STARTS),
    (
        "The Gamma-Exponential start helps",
        "room-speech",
        "gem-nmf2d",
        {"with": "", "random": RANDOM},
    ),
    (
        "Hierarchical clustering is the best spatial start",
        "room-speech",
        "kwntf2d",
        {"hierarchical": f"{RANDOM} start.method=hierarchical", "audiosep's": RANDOM},
    ),
    (
        "The estimated order is the best",
        "room-speech",
        "gem-nmf2d",
        {"estimated": f"{RANDOM} {ESTIMATED}"} | GRID,
    ),
]
