"""Discrete states: one spectral pattern at a time (FASST III-E-5, IV-B-4b)."""

from dataclasses import dataclass, field

import numpy as np

from audiosep.algorithms.viterbi import viterbi
from audiosep.models.spectral import FLOOR
from audiosep.runtime.arrays import Index, Real

_PSEUDO_COUNT = 0.01
"""A Dirichlet prior on the transitions, so that one not yet seen can still be taken."""


@dataclass
class States:
    """A GMM, or with `scaled` a GSMM; with `markov`, an HMM or a scaled HMM."""

    markov: bool
    scaled: bool
    rank: int = 1
    """The source's spatial rank, by which its data weigh against the transitions."""
    path: Index = field(default_factory=lambda: np.zeros(0, int))
    log_transitions: Real = field(default_factory=lambda: np.zeros((1, 1)))
    """(from, to); equal at first."""

    def decode(self, spectra: Real, data: Real) -> Real:
        """Choose a state for each frame of `data`, learn the transitions, and return `G`.

        Each state's best gain under the Itakura-Saito divergence has a closed form.
        """
        (bins, states), frames = spectra.shape, data.shape[1]
        ratios = (1 / spectra.T.astype(float)) @ data / bins
        gains = np.maximum(ratios, FLOOR) if self.scaled else np.ones_like(ratios)
        cost = ratios / gains + np.log(gains) + np.log(spectra).mean(0, dtype=float)[:, None]
        self.path = viterbi(-self.rank * bins * cost, self.log_transitions)
        self.log_transitions = np.zeros((states, states))
        counts = self._counts()
        self.log_transitions += np.log(counts / counts.sum(1, keepdims=True))
        weights, time = np.zeros((states, frames), np.float32), np.arange(frames)
        weights[self.path, time] = gains[self.path, time]
        return weights

    def penalty(self) -> float:
        """Minus the log-prior of the path and the transitions."""
        counts = self._counts()
        return float(-np.sum(counts * self.log_transitions[: len(counts)]))

    def _counts(self) -> Real:
        """Of transitions (from, to); in a single row if the next state ignores the last."""
        states = len(self.log_transitions)
        counts = np.full((states if self.markov else 1, states), _PSEUDO_COUNT)
        np.add.at(counts, (self.path[:-1] * self.markov, self.path[1:]), 1)
        return counts
