"""Separate by spectrum alone, knowing when each source sounds.

An NMF whose components are confined to their source's labels tells the sources from the background.
Where sources overlap, each is then made of its own cleanest frames, with their neighbours (King
3.2). Magnitudes are (band, time), and the cost is Kullback-Leibler's.
"""

from typing import NamedTuple

import numpy as np

from audiosep.algorithms.loop import OnStep
from audiosep.dsp.smoothing import extreme
from audiosep.runtime.arrays import Index, Real, masks_of

_COMPONENTS, _BACKGROUND_COMPONENTS = 24, 24
_FRAMES_EACH = 15
"""There are fewer components where each would have fewer frames to learn from."""
_BUDGET = 2.5
"""Under a source's labels, no component of the background is so much louder than it was alone."""
_BORROWED = 1.05
"""One that strains against that limit may be the source itself, where it had no label."""
_SHARE, _KEEP = 0.3, 0.8
"""Frames with this share of a source are no background, but this part of them all is kept."""
_CONTEXT = np.array([-1, 1])
_FEWEST_ATOMS, _MOST_ATOMS = 30, 600
_SHARPENING, _POWER = 0.06, 1.5
_TOGETHER, _CULLED, _FEWEST_LEFT = 64, 5, 300
"""Frames that are fitted at once; the steps after which half of the atoms go; how many stay."""
_HEEDED = 0.99
"""The share of the magnitudes in the bands that are fitted there."""
_FLOOR = 1e-9
"""It also keeps products clear of denormal numbers, which are slow."""


class Heard(NamedTuple):
    magnitudes: Real
    gates: Real
    """(source, time): 1 in a label, a little where the source may sound, and otherwise 0."""
    ranges: Real | None
    """(source, band, time): where the labels' frequencies allow each source."""


class Lesson(NamedTuple):
    """What the sources and the background sound like."""

    spectra: list[Real]
    """(band, component) for each source, and last for the background."""
    usual: Real
    """The mean level of each of the background's components."""
    atoms: list[Real]
    """(band and neighbour, frame) for each source."""


def learn(
    heard: Heard, quiet: Index, iterations: int, rng: np.random.Generator, on_step: OnStep
) -> Lesson:
    """From audio whose `quiet` frames hold the background, and now and then a source too."""
    lesson, strain = _learn(heard, quiet, iterations, rng, on_step)
    if len(quiet) and strain.max() > _BORROWED:
        lesson.usual[strain > _BORROWED] = 0
        anywhere = heard._replace(
            gates=np.maximum(heard.gates, 0.1 * heard.gates.max(1, keepdims=True))
        )
        parts = _explain(anywhere, lesson, iterations, lambda _: None, adapt=False)[0]
        share = (parts[:-1].sum(0) ** 2).sum(0) / ((parts.sum(0) ** 2).sum(0) + _FLOOR)
        share = extreme(share, 2, np.maximum)[quiet]
        quiet = quiet[share <= np.maximum(np.quantile(share, _KEEP), _SHARE)]
        lesson = _learn(heard, quiet, iterations, rng, lambda _: None)[0]
    return lesson


def _learn(
    heard: Heard, quiet: Index, iterations: int, rng: np.random.Generator, on_step: OnStep
) -> tuple[Lesson, Real]:
    data, labelled = heard.magnitudes, heard.gates >= 1

    def random(frames: Real, most: int) -> Real:
        mean = frames.sum(1, keepdims=True) / max(frames.shape[1], 1) + _FLOOR
        count = min(frames.shape[1] // _FRAMES_EACH + 1, most)
        w = rng.uniform(0.5, 1.5, (len(data), count)).astype(np.float32) * mean
        return w / w.sum(0)

    alone = data[:, quiet]
    if not len(quiet):  # Pauses inside the labels still show what is steady.
        alone = np.quantile(data, 0.1, axis=1, keepdims=True)
    w = random(alone, _BACKGROUND_COMPONENTS)
    h = rng.uniform(0.5, 1.5, (w.shape[1], alone.shape[1])).astype(np.float32) * alone.mean(0)
    for _ in range(iterations):
        h *= w.T @ (alone / (w @ h + _FLOOR))
        w = w * ((alone / (w @ h + _FLOOR)) @ h.T) + _FLOOR
        w /= w.sum(0)
    spectra = [*(random(data[:, own], _COMPONENTS) for own in labelled), w]
    lesson = Lesson(spectra, h.mean(1), [])
    inside = heard._replace(gates=heard.gates * labelled)
    parts, wanted = _explain(inside, lesson, iterations, on_step, adapt=True)
    for own, part in zip(labelled, masks_of(parts, 2) * data, strict=False):
        lesson.atoms.append(_atoms(part, np.flatnonzero(own), labelled.sum(0)))
    return lesson, wanted


def masks(heard: Heard, lesson: Lesson, iterations: int, on_step: OnStep) -> Real:
    """(source, band, time), and last the background's."""
    parts = _explain(heard, lesson, iterations, on_step, adapt=False)[0]
    front, back = masks_of(np.array([parts[:-1].sum(0), parts[-1] + _FLOOR]), 2)
    found, data = masks_of(parts[:-1], _POWER), front * heard.magnitudes
    patterns, which = np.unique(heard.gates.T > 0, axis=0, return_inverse=True)
    for k, pattern in enumerate(patterns):
        sources = [j for j in np.flatnonzero(pattern) if lesson.atoms[j].size]
        if len(sources) == pattern.sum() > 1:
            frames = np.flatnonzero(which.ravel() == k)
            gates = heard.gates[np.ix_(sources, frames)]
            own = _overlap(data, frames, [lesson.atoms[j] for j in sources], gates, iterations)
            if heard.ranges is not None:
                own *= heard.ranges[sources][..., frames]
            found[np.ix_(sources, np.arange(len(data)), frames)] = masks_of(own, _POWER)
    shares = np.concatenate([found * front, [back]])
    return shares * (shares > _FLOOR)


def _explain(
    heard: Heard, lesson: Lesson, iterations: int, on_step: OnStep, *, adapt: bool
) -> tuple[Real, Real]:
    """Each source's part of the magnitudes, and the background's. `adapt` changes the lesson."""
    data, (*spectra, background) = heard.magnitudes, lesson.spectra
    total, floors = data.sum(0), np.float32(_FLOOR) * (heard.gates > 0)
    ranges = [None] * len(spectra) if heard.ranges is None else [*heard.ranges]
    levels = [
        np.tile(gate * total / w.shape[1], (w.shape[1], 1))
        for w, gate in zip(spectra, heard.gates, strict=True)
    ]
    behind = np.tile(lesson.usual[:, None], len(total))
    inside = [own for own in heard.gates >= 1 if own.any()]
    each = list(zip(spectra, levels, floors, ranges, strict=True))

    def parts() -> list[Real]:
        own = [w @ h if allowed is None else allowed * (w @ h) for w, h, _, allowed in each]
        return [*own, background @ behind]

    def compare() -> tuple[Real, Real]:
        if heard.ranges is None:  # Then it is one product.
            model = np.hstack(lesson.spectra) @ np.vstack([*levels, behind])
        else:
            model = np.sum(parts(), 0)
        model += _FLOOR
        return model, data / model

    for _ in range(iterations):
        model, ratio = compare()
        on_step(float(np.mean(data * np.log(ratio + _FLOOR) - data + model)))
        behind *= background.T @ ratio
        strain = np.ones(len(behind), np.float32)
        for own in inside:
            excess = np.maximum(behind[:, own].mean(1) / (_BUDGET * lesson.usual + _FLOOR), 1)
            behind[:, own] /= excess[:, None]
            strain = np.maximum(strain, excess)
        for w, h, floor, allowed in each:
            own = ratio if allowed is None else ratio * allowed
            h *= w.T @ own if allowed is None else w.T @ own / (w.T @ allowed + _FLOOR)
            h += floor
        if adapt:
            ratio = compare()[1]
            for w, h, _, allowed in each:
                own = ratio if allowed is None else ratio * allowed
                w *= own @ h.T / ((h.sum(1) if allowed is None else allowed @ h.T) + _FLOOR)
                w += _FLOOR
                h *= (norms := w.sum(0))[:, None]
                w /= norms
    return np.array(parts(), np.float32), strain


def _in_context(data: Real, frames: Index) -> Real:
    around = (frames + _CONTEXT[:, None]).clip(0, data.shape[1] - 1)
    return data[:, around].reshape(len(data) * len(_CONTEXT), -1)


def _atoms(part: Real, frames: Index, crowd: Index) -> Real:
    """Those `frames` of a source's `part` in which it is loud, and the `crowd` is smallest."""
    if len(frames):
        most = np.sort(crowd[frames])[:_FEWEST_ATOMS].max()
        frames = frames[crowd[frames] <= most]
        levels = _in_context(part, frames).sum(0)
        frames = frames[levels > 0.2 * np.median(levels)]
    spread = np.linspace(0, len(frames) - 1, min(len(frames), _MOST_ATOMS)).astype(int)
    atoms = _in_context(part, frames[spread])
    return atoms / atoms.sum(0) + _FLOOR


def _sparse_fit(target: Real, w: Real, h: Real, iterations: int) -> Real:
    """Sharpened weights (atom, frame) of the atoms `w` in the `target`, from the start `h`.

    The faintest bands are left out. Few atoms matter to any of these frames, so the faintest of
    those are dropped on the way.
    """
    found, live = np.zeros_like(h), np.arange(len(h))
    loud = np.argsort(-(levels := target.sum(1)), kind="stable")
    loud = loud[: np.searchsorted(np.cumsum(levels[loud]), _HEEDED * levels.sum()) + 1]
    target, w = target[loud], w[loud]
    w /= (sums := w.sum(0))
    for step in range(iterations):
        h = h * (w.T @ (target / (w @ h + _FLOOR)))
        total = h.sum(0)
        h = (h / (h.max(0) + _FLOOR) + _FLOOR) ** np.float32(1 + _SHARPENING)
        if step % _CULLED == _CULLED - 1 and len(h) > _FEWEST_LEFT:
            kept = np.argsort(-h.max(1), kind="stable")[: max(len(h) // 2, _FEWEST_LEFT)]
            live, w, h = live[kept], w[:, kept], h[kept]
        h *= total / h.sum(0)
    found[live] = h / sums[live, None]
    return found


def _overlap(data: Real, frames: Index, atoms: list[Real], gates: Real, iterations: int) -> Real:
    """Each source's part (source, band, frame) of these `frames`, from a few of its `atoms`."""
    target, w = _in_context(data, frames) + _FLOOR, np.hstack(atoms)
    sizes = [one.shape[1] for one in atoms]
    h = gates.repeat(sizes, 0) * target.sum(0) / w.shape[1]
    for first in range(0, len(frames), _TOGETHER):
        some = slice(first, first + _TOGETHER)
        h[:, some] = _sparse_fit(target[:, some], w, h[:, some], iterations)
    parts = np.zeros((len(atoms), len(data), len(frames)), np.float32)
    for part, own, weights in zip(parts, atoms, np.split(h, np.cumsum(sizes[:-1])), strict=True):
        fitted = (own @ weights).reshape(len(data), len(_CONTEXT), -1)
        for k, step in enumerate(_CONTEXT):
            _, seen, told = np.intersect1d(frames, frames + step, return_indices=True)
            part[:, seen] += fitted[:, k, told]
    return parts
