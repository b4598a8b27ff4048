"""Gains on lottery's songs, artist by artist: python -m training.cues.unheard [ARTIST...]

Name the artists whom `fit_song.py --leave-out` did not hear, to compare them with the others.
"""

import argparse
import sys
import zlib

import numpy as np

import audiosep
from training.cues.song_mixes import FIELD, KINDS, artist

sys.path.append(str(FIELD.parent))
import draws


def drawn(seed, number):
    """The song that `lottery song` draws, with its kind and its artist."""
    draw = draws.song(FIELD, np.random.default_rng([seed, zlib.crc32(b"song"), number]))
    [folder] = FIELD.glob(f"*/{draw.about.split(',')[0]}")
    return draw, next(kind[0] for kind in KINDS if folder.parent.name in kind), artist(folder)


def gain(draw, vocals):
    """In dB over the mixture at its best gain. Both stems have the same error."""
    (mixture, _), voice = draw.inputs["in"], draw.references["vocals"]
    floor = np.sum(voice**2) - np.sum(voice * mixture) ** 2 / np.sum(mixture**2)
    return 10 * np.log10(floor / np.sum((voice - vocals) ** 2))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("artists", nargs="*", metavar="ARTIST")
    parser.add_argument("--draws", type=int, default=120)
    options, gains = parser.parse_args(), {}
    for number in range(options.draws):
        draw, kind, name = drawn(1, number)
        vocals = audiosep.separate(*draw.inputs["in"], preset="vocals").stems["vocals"]
        group = kind, "left out" if name in options.artists else "heard"
        gains.setdefault(group, []).append(gain(draw, vocals))
    for (kind, group), values in sorted(gains.items()):
        print(f"{kind:8} {group:9} {len(values):3} draws {np.mean(values):6.2f} dB")


if __name__ == "__main__":
    main()
