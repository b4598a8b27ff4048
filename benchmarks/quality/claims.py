"""The NMF2D papers' choices, each set against its alternatives in audiosep's own presets."""

RANDOM, ONCE = "start.factors=random", "fit.starts=1"
NO_SHIFTS = "spectral.tau_max=0 spectral.phi_max=0"
UNIFORM = "spectral.sparsity=uniform"
BETAS = {"adaptive": ""} | {f"beta {b}": f"fit.adapt_beta=false fit.beta={b}" for b in (0.5, 1, 2)}
NO_EMD = "beta-nmf2d fit.adapt_beta=false fit.beta=0.5 fit.iterations=15"
GAMMA = {"with": "", "its KL warm start alone": "start.factors=kl", "random": RANDOM}


def starts(common=""):
    names = {"SVD2D": "svd2d", "random": "random", "Gamma-Exponential": "gamma"}
    return {name: f"start.factors={value} {common}".strip() for name, value in names.items()}


# What is chosen, the suite and preset, and the settings to compare. The papers' own is the first.
CLAIMS = [
    (
        "Shifts",
        "duet",
        "nmf2d",
        {"shifts": ONCE, "none": f"{ONCE} {NO_SHIFTS} spectral.components=10"},
    ),
    ("Sparsity", "duet", "beta-nmf2d", {"adaptive": "", "uniform": UNIFORM}),
    (
        "Sparsity, in a room",
        "room-speech",
        "gem-nmf2d",
        {"adaptive": RANDOM, "uniform": f"{RANDOM} {UNIFORM}"},
    ),
    ("Beta", "duet", "beta-nmf2d", BETAS),
    ("EMD", "duet", "emd-nmf2d", {"with": "filter.rough_share=0", "without": NO_EMD}),
    ("First factors", "duet", "nmf2d", starts(ONCE)),
    ("The same, in a room", "room-speech", "kwntf2d", starts()),
    ("The Gamma-Exponential start", "room-speech", "gem-nmf2d", GAMMA),
    (
        "The spatial start",
        "room-speech",
        "kwntf2d",
        {"hierarchical": f"{RANDOM} start.method=hierarchical", "audiosep's": RANDOM},
    ),
]
