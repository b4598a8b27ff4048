"""Measure the tables of docs/results.md, and the README's: python benchmarks/results.py [TABLE]...

A table is the one under the comment `<!-- TABLE -->`; its heading stays, and its rows are replaced.
"""

import re
import shutil
import sys
import tempfile
from itertools import product
from pathlib import Path

import soundfile
from claims import CLAIMS
from scores import CORPUS, ROOT, score, score_preset

PAGE, README = ROOT / "docs" / "results.md", ROOT / "README.md"

SUITES = {
    "panned-speech": "three or four talkers",
    "panned-music": "three instruments",
    "room-speech": "three or four talkers, two microphones",
    "room-music": "two or three instruments, two microphones",
    "pair": "two talkers, two microphones",
    "array": "three to eight channels; one is panned",
    "duet": "two instruments, mono",
    "vocals": "karaoke, mono",
    "songs": "produced stereo songs",
    "band": "the same, in four stems",
    "denoise": "speech in noise at 0 dB",
    "talkers": "two talkers in mono, with 58 s of each to train on",
    "exemplar": "speech 5 dB under music or noise",
}
BLIND = "panned-speech", "panned-music", "room-speech", "pair"

PRESETS = {
    "panned-speech": "auto panned fasst-blind ntf ntf2d",
    "room-speech": "room mnmf mnmf-fullrank gem-nmf2d kwntf2d",
    "duet": "timbre nmf nmf2d beta-nmf2d emd-nmf2d",
    "vocals": "vocals fasst-melody fasst-melody-gsmm",
    "songs": "vocals fasst-melody fasst-melody-gsmm fasst-voice-guitar",
    "band": "band fasst-band",
    "denoise": "denoise",
    "talkers": "supervised plca cmf cmfwisa cplca",
    "exemplar": "exemplar semi-exemplar exemplar-2dnmpcf exemplar-multistage",
}

HEADLINES = {
    "panned-speech": "Talkers panned in stereo",
    "panned-music": "Instruments panned in stereo",
    "room-speech": "3 or 4 talkers in a room, 2 microphones",
    "duet": "Two instruments in mono",
    "songs": "Vocals of produced songs",
    "band": "Four stems of produced songs",
    "denoise": "Speech in noise",
    "talkers": "Two trained talkers in mono",
}

TABLE_IV = {
    "panned-speech": "8.8 8.9 10.5 10.4 8.9 8.7 10.5 10.2",
    "panned-music": "17.2 17.0 13.6 13.0 18.6 15.4 15.7 13.8",
    "room-speech": "2.5 3.0 2.8 3.2 2.6 2.9 3.9 5.0",
    "room-music": "0.4 0.8 0.5 0.8 0.9 1.8 0.4 1.0",
}
"""As printed in FASST, row by row."""


def suites():
    for suite, flags in [*product(SUITES, [()]), *product(BLIND, [("--blind",)])]:
        sdr, floor = score(suite, *flags)
        clips = f"{len(list((CORPUS / suite).iterdir()))}: {SUITES[suite]}"
        seeds = [] if flags else [score(suite, "--", f"--seed={seed}").sdr for seed in (1, 2, 3)]
        others = f"{min(seeds):.1f} to {max(seeds):.1f}" if seeds else ""
        name = " ".join([suite, *flags])
        yield f"`{name}`", "The same" if flags else clips, f"**{sdr:.2f}**", others, f"{floor:.2f}"


def peers():
    from rivals import RIVALS, score_rival

    for suite in SUITES:
        yield f"`{suite}`", RIVALS[suite][0], f"{score_rival(suite):.2f}"


def presets():
    for suite, names in PRESETS.items():
        figures = [f"`{name}` {score_preset(suite, name):.1f}" for name in names.split()]
        yield f"`{suite}`", "; ".join(figures)
    with tempfile.TemporaryDirectory() as folder:
        for case in _copy("band", Path(folder, "vocals")):  # That suite pairs stems by name.
            stems = {path.stem: soundfile.read(path) for path in case.glob("ref/*")}
            (drums, rate), rest = stems.pop("drums"), sum(audio for audio, _ in stems.values())
            shutil.rmtree(case / "ref")
            (case / "ref").mkdir()
            for name, audio in (("percussive", drums), ("harmonic", rest)):
                soundfile.write(case / "ref" / f"{name}.flac", audio, rate, "PCM_24")
        sdr, floor = score("vocals", "--corpus", folder, "--", "-p", "drums")
        yield f"`band`, as drums and the rest; floor {floor:.1f}", f"`drums` {sdr:.1f}"
        cases = _copy("exemplar", Path(folder, "exemplar"))
        for case, following in zip(cases, cases[1:] + cases[:1], strict=True):
            wrong = CORPUS / "exemplar" / following.name / "exemplar.flac"
            shutil.copyfile(wrong, case / "exemplar.flac")
        sdr, _ = score("exemplar", "--corpus", folder)
        yield "`exemplar`, each with the next clip's sentence", f"`exemplar` {sdr:.1f}"


def _copy(suite, target):
    for file in (CORPUS / suite).rglob("*.*"):
        copy = target / file.relative_to(CORPUS / suite)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    return sorted(target.iterdir())


def fasst():
    times, spectra = {"free": "none", "decaying": "decay"}, {"free": "random"}
    spectra["harmonic"] = "harmonic,smooth,noise"
    for row, (time, spectrum, rank) in enumerate(product(times, spectra, "12")):
        cells = [rank, spectrum, time]
        for suite, printed in TABLE_IV.items():
            settings = {
                "spatial.rank": rank,
                "spatial.mixing": "instantaneous" if "panned" in suite else "convolutive",
                "excitation.W.start": spectra[spectrum],
                "excitation.H.start": times[time],
            }
            text = " ".join(f"source.each.{key}={value}" for key, value in settings.items())
            cells.append(f"{score_preset(suite, 'fasst-blind', text):.1f} ({printed.split()[row]})")
        yield cells


def claims():
    for claim, suite, preset, choices in CLAIMS:
        found = {name: score_preset(suite, preset, one) for name, one in choices.items()}
        own, *others = found.values()
        lead = own - max(others)
        figures = "; ".join(f"{name} {sdr:.1f}" for name, sdr in found.items())
        verdict = "Yes" if lead > 0.3 else "No" if lead < -0.3 else "No clear difference"
        yield claim, f"`{preset}` on `{suite}`", figures, verdict


def headlines():
    """From the page, so this measures nothing."""
    ours, theirs = ({row[0].strip("`"): row for row in rows(PAGE, t)} for t in ("suites", "peers"))
    for suite, label in HEADLINES.items():
        figures = ours[suite][2].strip("*"), ours[suite][4], theirs[suite][2]
        sdr, floor, peer = (f"{float(figure):.1f}" for figure in figures)
        yield label, f"**{sdr}**", floor, f"{peer}: {theirs[suite][1]}"


def _find(page, table):
    return re.search(rf"<!-- {table} -->\n\|.*\n\|.*\n((?:\|.*\n)*)", page.read_text())


def rows(page, table):
    return [
        tuple(map(str.strip, row.split("|")[1:-1])) for row in _find(page, table)[1].splitlines()
    ]


def rewrite(page, table):
    lines = []
    for row in table():
        lines.append(f"| {' | '.join(row)} |\n")
        print(lines[-1], end="", flush=True)
    old = _find(page, table.__name__)
    page.write_text(old.string[: old.start(1)] + "".join(lines) + old.string[old.end(1) :])


if __name__ == "__main__":
    for table in (suites, peers, presets, fasst, claims):
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            rewrite(PAGE, table)
    rewrite(README, headlines)
