"""Measure close microphones: their gains, and how much of each one's source the others hear.

Only sound that is coherent between two tracks counts as a leak, so tracks that merely play at
the same time have none.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import TINY, Complex, Index, Real, energy
from audiosep.runtime.signal import Signal
from audiosep.tasks.tracks.roles import TYPICAL, Role, roles
from audiosep.tasks.tracks.wiring import Wire, wires

_WINDOW_MS = 256
_RUN = 6
"""Half-overlapping frames that are summed before one sum is compared with another."""

_EDGES = 250, 1000, 4000
"""Hertz between the bands that have leaks of their own."""

_ROWS = 32
"""Frequencies that are compared at once."""

_SAMPLED = 1 << 17
"""Bins from which the gains are found."""

_DEEPEST = np.log(10**-2.5)
"""No bin counts as further under the loudest, so a time without a leak does not set the gains."""

_SURE = 8
"""Standard deviations by which agreement must pass chance."""

_COHERENT = 0.4
"""Agreement from which a leak counts in full. Echoes and swaying keep it well under 1."""

_LEAST = 1e-6
"""A leak under -60 dB is none."""


class Leaks(NamedTuple):
    levels: Real
    """What to divide each channel by, so that a source is loudest in its own."""
    powers: Real
    """(band, channel, channel): the power in the first of the second's own sound, after that."""
    sources: Index
    """The source of each channel. Tracks that hear the same one share it."""
    roles: list[Role]
    """What else each channel may be."""

    @property
    def gains(self) -> Real:
        """The inverse of the levels; but 0 for a mix, which is nobody's microphone."""
        mixes = [role.kind == "mix" and role.evidence > 0 for role in self.roles]
        return np.where(mixes, 0, 1 / self.levels)


def measure(stretches: Sequence[Signal], rate: float, tracks: Index, scales: Real) -> Leaks:
    """The leaks in `stretches`, whose channels lie in `tracks` and have about the RMS `scales`.

    A mix neither has leaks nor is one. A copy has the source of its origin.
    """
    stft, sources = Stft.lasting(_WINDOW_MS, rate), tracks
    wired = _wired(wires(stretches, rate, scales), tracks)
    heard = np.array([k not in wired or wired[k].kind != "mix" for k in range(len(tracks))])
    sources = _merged(sources, wired)
    scales = np.sqrt(_by_source(scales**2, tracks))[tracks]  # A stereo track keeps its balance.

    def spectra(levels: Real) -> Iterator[Complex]:
        gains = (heard / levels)[:, None].astype(np.float32)
        return (stft.forward(one[:, :] * gains)[:, :, ::2] for one in stretches)

    stride = 2 * (sum(one.shape[1] for one in stretches) // (2 * _SAMPLED)) + 1
    sampled = np.hstack([energy(x.reshape(len(x), -1)[:, ::stride]) for x in spectra(scales)])
    levels = scales * _gains(_by_source(sampled, sources))[sources]
    powers, cross = _coherent(spectra(levels), stft, sources)
    found = roles(powers.max(0), cross, stft, levels, sources)
    if likely := {k: role for k, role in enumerate(found) if role.evidence > 0}:
        sources = _merged(sources, likely)
        far = sources[[k for k, role in likely.items() if role.kind == "far"]]
        levels = levels / np.where(np.isin(sources, far), np.sqrt(TYPICAL), 1)
        powers, _ = _coherent(spectra(levels), stft, sources)
    powers *= (powers > _LEAST) & (sources[:, None] != sources)
    powers /= np.bincount(sources)[sources]  # The channels of a source explain the same bleed.
    found = [wired.get(k, role) for k, role in enumerate(found)]
    return Leaks(levels.astype(np.float32), powers.astype(np.float32), sources, found)


def _wired(found: list[Wire], tracks: Index) -> dict[int, Role]:
    """By channel. The copy of a mix is a mix, and the two sides of one track may be alike."""
    wired = dict[int, Role]()
    for channel, origin, evidence in reversed(found):
        if origin is None or (origin in wired and wired[origin].kind == "mix"):
            wired[channel] = Role("mix", None, evidence)
        elif tracks[origin] != tracks[channel]:
            wired[channel] = Role("copy", origin, evidence)
    return wired


def _merged(sources: Index, found: dict[int, Role]) -> Index:
    """`sources`, numbered afresh, with one for each channel and the other of its role."""
    for channel, role in found.items():
        if role.other is not None:
            sources = np.where(sources == sources[channel], sources[role.other], sources)
    return np.unique(sources, return_inverse=True)[1]


def band_of(frequencies: Real) -> Index:
    return np.searchsorted(_EDGES, frequencies)


def _by_source(powers: Real, sources: Index) -> Real:
    return np.array([powers[sources == k].mean(0) for k in range(sources.max() + 1)])


def _gains(powers: Real) -> Real:
    """Levels of the sources' microphones such that, on the whole, each pair leaks alike both ways.

    How far i lies under j where j is loudest, less the reverse, is twice their difference in gain.
    """
    count, live = len(powers), powers > 0
    logs = np.log(powers + TINY)
    gains = np.log(powers.mean(1) + TINY)
    for _ in range(6):
        relative = logs - gains[:, None]
        weights = (relative.argmax(0) == np.arange(count)[:, None]) * np.sqrt(powers)
        totals = weights @ live.T
        under = (
            weights @ (live * np.maximum(relative - relative.max(0), _DEEPEST)).T / (totals + TINY)
        )
        known = (totals > 0) & (totals.T > 0)
        errors = known * (under.T - under) / 2
        gains = gains + errors.sum(1) / np.maximum(known.sum(1), 1)
    return np.exp(np.where(live.any(1), gains, 0) / 2)


def _coherent(stretches: Iterator[Complex], stft: Stft, sources: Index) -> tuple[Real, Complex]:
    """Each leak's power by band, and its phases (frequency, channel, channel).

    The power is the typical ratio of the two channels, lowered as far as its phase disagrees
    from one run of frames to another. A band has the mean of its own and of all bands' together.
    """
    bands = (band_of(stft.frequencies) == np.arange(len(_EDGES) + 1)[:, None]).astype(np.float32)
    phases = np.zeros((bands.shape[1], len(sources), len(sources)), np.complex64)
    tallies = np.zeros((5, len(bands), len(sources), len(sources)))
    for spectra in stretches:
        weighted = spectra.conj() * _weights(energy(spectra), sources)
        for rows in (np.s_[f : f + _ROWS] for f in range(0, len(phases), _ROWS)):
            found, tally = _compare(spectra[:, rows], weighted[:, rows])
            phases[rows] += found
            tallies += np.tensordot(bands[:, rows], tally, (1, 1)).swapaxes(0, 1)

    def power(tally: Real) -> Real:
        agreed, possible, chance, logs, weight = tally
        sure = agreed > _SURE * np.sqrt(chance + 1)
        agreement = (agreed / (_COHERENT * possible + 1)).clip(0, 1)
        return sure * agreement**2 * np.exp(logs / (weight + TINY))

    return (power(tallies) + power(tallies.sum(1))) / 2, phases


def _weights(powers: Real, sources: Index) -> Real:
    """Of each channel's bins: alike for the loud ones in which its source is the loudest."""
    pooled = _by_source(powers, sources)
    steady = np.sort(pooled)[..., [pooled.shape[2] // 10]]  # Such as hum, which is nobody's.
    chosen = (pooled == pooled.max(0)) & (pooled > 4 * steady)
    usual = pooled.mean(2, keepdims=True)
    return (chosen / (pooled + usual + usual.mean(1, keepdims=True) / 10 + 1e-12))[sources]


def _compare(spectra: Complex, weighted: Complex) -> tuple[Complex, Real]:
    """Sums over runs, by frequency and pair: of the phases, and five tallies.

    They are the products of different runs' phases, the most that those could be, their variance
    by chance, the weighted logarithm of the channels' ratio, and its weight.
    """
    channels, bins, frames = spectra.shape
    x, y = (
        np.pad(one, [(0, 0), (0, 0), (0, -frames % _RUN)]).reshape(channels, bins, -1, _RUN)
        for one in (spectra, weighted)
    )
    cross = x.transpose(2, 1, 0, 3).copy() @ y.transpose(2, 1, 3, 0).copy()
    size, own = np.abs(cross), np.einsum("rfjj->rfj", cross).real[:, :, None]
    weights = own * (size > 1e-6 * own)
    ratios = (size + 1e-12) / (own + 1e-12)
    phases, squares = (cross * (weights / (size + 1e-20))).sum(0), weights**2
    alone, total = squares.sum(0), weights.sum(0)
    chance = (alone**2 - (squares**2).sum(0)).clip(0)
    logs = 2 * (squares * np.log(ratios)).sum(0)
    return phases, np.array([energy(phases) - alone, total**2 - alone, chance, logs, alone])
