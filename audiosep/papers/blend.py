"""Mix a fit's stems with the rough ones that it started from."""

import numpy as np

from audiosep.run import Stems


def blend(stems: Stems, rough: Stems | None, share: float) -> Stems:
    """`stems`, each with this `share` of the `rough` stem of its name. They keep their sum.

    The two err in different places, so a mean of them tends to beat both. Where the names differ,
    the stems that have no rough one make up the sum, or all do if each has one.
    """
    if rough is None or not share:
        return stems
    given = dict(zip(rough.names, rough.audio, strict=True))
    targets = [given.get(name, own) for name, own in zip(stems.names, stems.audio, strict=True)]
    change = share * (np.stack(targets) - stems.audio)
    if given.keys() != set(stems.names):
        free = [j for j, name in enumerate(stems.names) if name not in given] or range(len(change))
        change[free] -= change.sum(0) / len(free)
    return stems._replace(audio=stems.audio + change)


def about_blend(share: float) -> str:
    """A sentence for the fitted model, which does not explain that part of the stems."""
    return f" {share:.0%} of each stem is the rough one." if share else ""
