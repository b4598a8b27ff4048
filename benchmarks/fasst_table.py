"""Table IV of the FASST paper, on the scoreboard's suites, as rows of Markdown."""

from itertools import product

from scores import score

SUITES = {
    "panned-speech": "instantaneous",
    "panned-music": "instantaneous",
    "room-speech": "convolutive",
    "room-music": "convolutive",
}

for temporal, spectral, rank in product(
    ["none", "decay"], ["random", "harmonic,smooth,noise"], "12"
):
    cell = {"spatial.rank": rank, "excitation.W.start": spectral, "excitation.H.start": temporal}
    figures = []
    for suite, mixing in SUITES.items():
        settings = (cell | {"spatial.mixing": mixing}).items()
        flags = [f"--set=source.each.{key}={value}" for key, value in settings]
        figures.append(f"{score(suite, '--', '-p', 'fasst-blind', *flags):.1f}")
    print("|", " | ".join([rank, spectral, temporal, *figures]), "|", flush=True)
