"""Signs that a talker sounds in a moment, also under somebody louder."""

import numpy as np

from audiosep.room.linking import Members
from audiosep.room.moments import Moments
from audiosep.runtime.arrays import Real

_PRIOR_BINS = 10
"""A likeness is shrunk as if this many more bins had been compared, and had shown nothing."""

_BEST_MATCHES = 3
"""Someone who walks is matched with only so many of their moments."""

_FAR_SECONDS = 4
"""Beyond this, the time since a talker last had the floor says no more."""

_SMALL = np.float32(1e-6)


def presence_cues(moments: Moments, leads: Members, bands: list[slice]) -> dict[str, Real]:
    """Arrays (talker, moment), given the moments that each talker `leads`."""
    own, (products, overlaps) = leads.astype(np.float32), moments.compared(bands)
    product, overlap = products.sum(0), overlaps.sum(0)

    likeness = product / (overlap + _PRIOR_BINS)
    nearest = np.array([np.sort(likeness[row], axis=0)[-_BEST_MATCHES:].mean(0) for row in leads])
    nearest /= np.maximum((nearest * own).sum(1) / own.sum(1), 0.01)[:, None]
    usual = [
        np.median(row[others]) if others.any() else 0
        for row, others in zip(nearest, leads.any(0) & ~leads, strict=True)
    ]
    shares = _shares(product, overlap, own)
    cues = {
        "leads": own,
        "share": shares,
        "nearest place": (nearest - np.array(usual)[:, None]).clip(-0.3, 1),
        "others' share": shares.sum(0) - shares,
        "another leads": own.sum(0) - own,
        "speech": np.tanh(moments.speech / 4) + 0 * own,
    }
    cues |= {f"{name} nearby": _around(cue, 2) for name, cue in cues.items()}
    cues |= {
        f"{name} around": _around(cues[name], 6) for name in ("share", "leads", "nearest place")
    }
    for k, pair in enumerate(zip(products, overlaps, strict=True)):
        cues[f"share in band {k + 1}"] = _around(_shares(*pair, own), 1)
    for name, sign in (("since leading", 1), ("until leading", -1)):
        lags = sign * (moments.seconds[:, None] - moments.seconds)
        lags = np.where(lags >= 0, lags, _FAR_SECONDS)
        cues[name] = np.log1p([lags[:, row].min(1, initial=_FAR_SECONDS) for row in leads])
    return cues


def _shares(products: Real, overlaps: Real, leads: Real) -> Real:
    """Least-squares weights (talker, moment) of the talkers' mean signatures in each moment's."""
    seen = leads @ products / (leads @ overlaps + _PRIOR_BINS * leads.sum(1, keepdims=True))
    gram = leads @ products @ leads.T / (leads @ overlaps @ leads.T + _SMALL)
    values, vectors = np.linalg.eigh(gram)
    values = np.maximum(values, 0.02 * values.max().clip(0.01))
    return (vectors / values @ vectors.T @ seen).clip(-0.2, 0.8)


def _around(rows: Real, reach: int) -> Real:
    """A triangular mean of each row, over `reach` moments to either side."""
    window = np.bartlett(2 * reach + 3)
    return np.array(
        [np.convolve(row, window / window.sum())[reach + 1 : -reach - 1] for row in rows]
    )
