"""Measure the tables of docs/results.md: python -m benchmarks.quality.results [TABLE]..."""

import sys
from itertools import product

from benchmarks.quality.turns import turns
from benchmarks.scores import CORPUS, field_score, lottery, score
from benchmarks.tables import README, ROOT, rewrite, rows

PAGE = ROOT / "docs" / "results.md"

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

FIELD = {
    "noisy": "a talker in mono, 0 to 25 dB over noise or music",
    "noisy-auto": "the same with no flags",
    "talker-in-noise": "a talker in a noisy room, two or four microphones",
    "full-songs": "100 s of produced songs",
    "balance": "songs with the voice 10 dB under or 12 dB over the rest",
    "alone": "one source, which should come back whole; capped at 30 dB",
    "new-rooms": "two to four talkers at once, two to seven microphones",
    "ensembles": "two or three instruments in those rooms",
    "meetings": "conversations over noise in those rooms, with no flags",
    "bleed": "close microphones of talkers, players and a drum kit",
    "labelled": "the meetings, with rough labels",
    "labelled-mono": "the same on one microphone",
    "scored": "four parts in mono, with a score that is not aligned",
    "guided": "the noisy rooms, with DeepFilterNet3's output as a guide",
}

DRAWN = {
    "voice": "A talker in mono, over noise or music",
    "song": "A song",
    "interview": "An interview on one microphone",
    "talk": "A meeting of 1 to 4, on 2 to 8 microphones",
    "walk": "The same, with people who walk",
    "phones": "A meeting on phones that are out of step",
    "tracks": "Close microphones with bleed",
    "devices": "The same, each on its own recorder",
    "dry": "A talker in an echoing room",
    "dry-talk": "A meeting there, with `--dereverb`",
}
UNSEEN_SEED, DRAWS = 109, 30
"""Nothing may be tuned on this seed."""
CHECKED_SEED, CHECKED_DRAWS = 1, 3

COMPARED = {
    "songs": "Vocals of short excerpts",
    "noisy": "Speech in noise, from 0 to 25 dB",
    "room-speech": "3 or 4 talkers at once, 2 microphones",
    "duet": "Two instruments in mono, with no guide",
    "panned-music": "Instruments panned in stereo",
}


def drawn():
    for suite, what in DRAWN.items():
        found = lottery(suite, UNSEEN_SEED, DRAWS)
        names = "floor", "gain", "worst", "harmed", "silent", "warned", "counted", "turns"
        yield f"`{suite}`", what, *(found.get(name, "") for name in names)


def checked():
    for suite in DRAWN:
        yield f"`{suite}`", f"**{lottery(suite, CHECKED_SEED, CHECKED_DRAWS)['gain']}**"


def suites():
    for suite, flags in [*product(SUITES, [()]), *product(BLIND, [("--blind",)])]:
        sdr, floor = score(suite, *flags)
        clips = f"{len(list((CORPUS / suite).iterdir()))}: {SUITES[suite]}"
        name = " ".join([suite, *flags])
        yield f"`{name}`", "The same" if flags else clips, f"**{sdr:.2f}**", f"{floor:.2f}"


def field():
    for suite, what in FIELD.items():
        (sdr, floor), harmed, cases = field_score(suite)
        rest = ("", "") if suite == "alone" else (f"{floor:.2f}", str(harmed))
        yield f"`{suite}`", f"{cases}: {what}", f"**{sdr:.2f}**", *rest


def speech():
    from benchmarks.quality.speech import quality

    return quality()


def peers():
    from benchmarks.quality.rivals import RIVALS, score_rival

    for suite in SUITES:
        yield f"`{suite}`", RIVALS[suite][0], f"{score_rival(suite):.2f}"


def headlines():
    """From the page, so this and `compared` measure nothing."""
    for _, what, _, gain, worst, harmed, *_ in rows(PAGE, "drawn"):
        yield what, f"{float(gain):.1f}", f"{float(worst):.1f}", f"{harmed} of {DRAWS}"


def compared():
    ours = {row[0].strip("`"): row for row in rows(PAGE, "suites") + rows(PAGE, "field")}
    theirs = {row[0].strip("`"): row[1:] for row in rows(PAGE, "peers")}
    theirs["noisy"] = "DeepFilterNet3", rows(PAGE, "speech")[-1][-1].split()[0]
    for suite, label in COMPARED.items():
        sdr, floor = (f"{float(figure.strip('*')):.1f}" for figure in ours[suite][2:4])
        yield label, sdr, floor, f"{float(theirs[suite][1]):.1f}: {theirs[suite][0]}"


if __name__ == "__main__":
    for table in (drawn, checked, suites, field, speech, turns, peers):
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            rewrite(PAGE, table)
    rewrite(README, headlines)
    rewrite(README, compared)
