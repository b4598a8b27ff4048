"""Signs that a talker sounds in a segment, also under somebody louder."""

import numpy as np

from audiosep.algorithms.diarization.clustering import Members
from audiosep.algorithms.diarization.embeddings import Segments
from audiosep.algorithms.diarization.speaker_network import unit
from audiosep.dsp.smoothing import smoothed, triangle
from audiosep.runtime.arrays import Real

_PRIOR_BINS = 10
"""A likeness is shrunk as if this many more bins had been compared, and had shown nothing."""

_BEST_MATCHES = 3
"""Someone who walks is matched with only so many of their segments."""

_FAR_SECONDS = 4
"""Beyond this, the time since a talker last had the floor says no more."""

_SMALL = np.float32(1e-6)


def activity_features(segments: Segments, leads: Members, bands: list[slice]) -> dict[str, Real]:
    """Arrays (talker, segment), given the segments that each talker `leads`."""
    own, (products, overlaps) = leads.astype(np.float32), segments.compared(bands)
    product, overlap = products.sum(0), overlaps.sum(0)

    likeness = product / (overlap + _PRIOR_BINS)
    nearest = np.array([np.sort(likeness[row], axis=0)[-_BEST_MATCHES:].mean(0) for row in leads])
    nearest /= np.maximum((nearest * own).sum(1) / own.sum(1), 0.01)[:, None]
    usual = [
        np.median(row[others]) if others.any() else 0
        for row, others in zip(nearest, leads.any(0) & ~leads, strict=True)
    ]
    shares = _shares(product, overlap, own)
    voice = unit(own @ segments.voices) @ segments.voices.T
    features = {
        "leads": own,
        "share": shares,
        "nearest place": (nearest - np.array(usual)[:, None]).clip(-0.3, 1),
        "others' share": shares.sum(0) - shares,
        "voice": np.maximum(voice - np.logaddexp.reduce(voice), -6),
        "overlap": segments.crowd[:, 2] + 0 * own,
        "another leads": own.sum(0) - own,
        "speech": np.tanh(segments.speech / 4) + 0 * own,
    }
    features |= {
        f"{name} nearby": smoothed(feature, triangle(2), ends="constant")
        for name, feature in features.items()
    }
    features |= {
        f"{name} around": smoothed(features[name], triangle(6), ends="constant")
        for name in ("share", "leads", "nearest place")
    }
    for k, pair in enumerate(zip(products, overlaps, strict=True)):
        features[f"share in band {k + 1}"] = smoothed(
            _shares(*pair, own), triangle(1), ends="constant"
        )
    for name, sign in (("since leading", 1), ("until leading", -1)):
        lags = sign * (segments.seconds[:, None] - segments.seconds)
        lags = np.where(lags >= 0, lags, _FAR_SECONDS)
        features[name] = np.log1p([lags[:, row].min(1, initial=_FAR_SECONDS) for row in leads])
    return features


def _shares(products: Real, overlaps: Real, leads: Real) -> Real:
    """Least-squares weights (talker, segment) of the talkers' mean signatures in each segment's."""
    seen = leads @ products / (leads @ overlaps + _PRIOR_BINS * leads.sum(1, keepdims=True))
    gram = leads @ products @ leads.T / (leads @ overlaps @ leads.T + _SMALL)
    values, vectors = np.linalg.eigh(gram)
    values = np.maximum(values, 0.02 * values.max().clip(0.01))
    return (vectors / values @ vectors.T @ seen).clip(-0.2, 0.8)
