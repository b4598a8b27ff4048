"""Which order of removing bleed, reverberation and noise leaves close microphones cleanest.

Each draw has two or three talkers at a table in a simulated room, over noise. A track is scored
against its own talker with the first 50 ms of the room. The arguments are the kind of room,
`poor` or `good`, the number of draws, and the seed.
"""

import sys
from functools import cache
from itertools import permutations
from pathlib import Path

import numpy as np

import audiosep
from audiosep.pipeline.episode import STEPS

SHARED = Path(__file__).parents[3] / "shared"
sys.path.append(str(SHARED))
import draws  # noqa: E402
from scenes import RATE, diffuse, heard, under  # noqa: E402
from shoebox import Shoebox  # noqa: E402

ROOMS = {"poor": ((0.4, 0.8), (0.5, 0.85), (8, 25)), "good": ((0.25, 0.45), (0.75, 0.88), (25, 40))}
"""Ranges: the decay in seconds, a microphone's part of the metre to its talker, and the SNR."""


def draw(rng, decay, nearness, ratio):
    """The tracks and what they should become, each (sample, track)."""
    count, box, root = rng.integers(2, 4), Shoebox(rng, rng.uniform(*decay)), SHARED / "field"
    voices, centre = draws._talkers(rng, root, count, 24)[0], draws._centre(rng, box)
    ring = draws._ring(2 * np.pi * np.arange(count) / count)
    places = centre + ring * rng.uniform(*nearness, (count, 1)) + [0, 0, 0.4]
    room = [box.response(centre + seat + [0, 0, 0.4], places) for seat in ring]
    talk = sum(heard(voice, response) for voice, response in zip(voices, room, strict=True))
    noise = diffuse(draws._pick(rng, root, "noises/*")[0], np.array(room), len(talk))
    own = [heard(voices[j], draws._early(room[j][:, [j]])) for j in range(count)]
    return talk + under(noise, talk, rng.uniform(*ratio)), np.hstack(own)


def scores(tracks, own):
    """The mean SDR after each order, and after each beginning of one."""

    @cache
    def after(steps):
        if not steps:
            return tracks
        given, last = after(steps[:-1]), steps[-1]
        if last == "debleed":
            return np.stack([*audiosep.debleed(given, RATE).tracks.values()], 1)
        each = [audiosep.separate(one, RATE, preset=last).stems[STEPS[last]] for one in given.T]
        return np.stack(each, 1)

    orders = [(), ("debleed",), *permutations(["debleed", *STEPS])]
    errors = {order: np.square(after(order) - own).sum(0) for order in orders}
    return {k: np.mean(10 * np.log10(np.square(own).sum(0) / one)) for k, one in errors.items()}


def main(room="poor", count=6, seed=0):
    rng, rows = np.random.default_rng(int(seed)), []
    for _ in range(int(count)):
        rows.append(scores(*draw(rng, *ROOMS[room])))
        print(*(f"{score:.1f}" for score in rows[-1].values()), flush=True)
    for order in rows[0]:
        print(f"{', '.join(order) or 'as recorded':30}{np.mean([row[order] for row in rows]):.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
