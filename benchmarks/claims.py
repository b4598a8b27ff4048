"""The NMF2D papers' main claims. Each sets the papers' choice against its alternatives."""

WOO, GAO, TMEME = "beta-nmf2d-published", "emd-nmf2d-published", "gem-nmf2d-published"
RANDOM, ONCE = "start.factors=random", "fit.starts=1"
NO_SHIFTS = "spectral.tau_max=0 spectral.phi_max=0"
UNIFORM = "spectral.sparsity=uniform"
BETAS = {"adaptive": ""} | {f"beta {b}": f"fit.adapt_beta=false fit.beta={b}" for b in (0.5, 1, 2)}
NO_EMD = "preset=beta-nmf2d fit.adapt_beta=false fit.beta=0.5 fit.iterations=15"
ROUGH, SOFT = "start.method=auto", "filter.mask=soft fit.adapt_beta=false fit.beta=2"
GAMMA = {"with": "", "its KL warm start alone": "start.factors=kl", "random": RANDOM}


def starts(common=""):
    names = {"SVD2D": "svd2d", "random": "random", "Gamma-Exponential": "gamma"}
    return {name: f"start.factors={value} {common}".strip() for name, value in names.items()}


# The claim, its suite and preset, and the settings to compare. The papers' choice is the first.
AS_PUBLISHED = [
    ("NMF2D beats NMF", "duet", WOO, {"shifts": "", "none": NO_SHIFTS}),
    ("NMF2D needs no rough stems", "duet", WOO, {"without": "", "with": ROUGH}),
    (
        "The same, with soft masks and beta 2",
        "duet",
        WOO,
        {"without": SOFT, "with": f"{SOFT} {ROUGH}"},
    ),
    (
        "Adaptive sparsity beats fixed",
        "duet",
        WOO,
        {"adaptive": "", "uniform": UNIFORM, "none": "spectral.sparsity=none"},
    ),
    ("Adaptive beta beats fixed", "duet", WOO, BETAS),
    ("EMD helps", "duet", GAO, {"with": "", "without": "method=nmf2d"}),
    ("The Gamma-Exponential start helps", "room-music", TMEME, GAMMA),
]

CLAIMS = [
    (
        "NMF2D beats NMF",
        "duet",
        "nmf2d",
        {"shifts": ONCE, "none": f"{ONCE} {NO_SHIFTS} spectral.components=10"},
    ),
    ("Adaptive sparsity beats fixed", "duet", "beta-nmf2d", {"adaptive": "", "uniform": UNIFORM}),
    (
        "The same, in a room",
        "room-speech",
        "gem-nmf2d",
        {"adaptive": RANDOM, "uniform": f"{RANDOM} {UNIFORM}"},
    ),
    ("Adaptive beta beats fixed", "duet", "beta-nmf2d", BETAS),
    ("EMD helps", "duet", "emd-nmf2d", {"with": "", "without": NO_EMD}),
    ("SVD2D is the best start", "duet", "nmf2d", starts(ONCE)),
    ("The same, in a room", "room-speech", "kwntf2d", starts()),
    ("The Gamma-Exponential start helps", "room-speech", "gem-nmf2d", GAMMA),
    (
        "Hierarchical clustering is the best spatial start",
        "room-speech",
        "kwntf2d",
        {"hierarchical": f"{RANDOM} start.method=hierarchical", "audiosep's": RANDOM},
    ),
]
