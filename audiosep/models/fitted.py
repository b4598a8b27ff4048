"""A fitted model as plain arrays, for those who want to look inside a separation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, Self

import numpy as np

from audiosep.models.nmf2d import stack_activations, stack_bases
from audiosep.runtime.arrays import Complex, Index, Real

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class FittedSource:
    """One source of a `FittedModel`."""

    stem: str
    """The stem that it went to; empty if all share it."""
    factors: dict[str, Real] = field(repr=False)
    """By letter. An NMF has `W` (frequency, component) and `H` (component, time), and an NMF2D has
    `W` (tau, frequency, component) and `H` (phi, component, time). FASST has any of `W`, `U`, `G`
    and `H`, the same after `filter.`, and a free variance is `G` alone. `gains` (frequency)
    multiplies the product, and NTF has `channel_gains` (channel, component)."""
    covariances: Complex | None = field(default=None, repr=False)
    """(frequency, channel, channel), with one row if they are the same at every frequency."""
    states: dict[str, Index] = field(default_factory=dict, repr=False)
    """The state in each frame, of a constrained `excitation` or `filter`."""

    def patterns(self, prefix: str = "") -> tuple[Real | None, Real | None]:
        """Spectra (frequency, pattern) and their activations (pattern, time), where there are any.

        Every shifted copy in an NMF2D is a pattern. The `prefix` `filter.` gives the filter's.
        """
        w, u, g, h = (self.factors.get(prefix + letter) for letter in "WUGH")
        if w is not None and h is not None and w.ndim == 3:
            return stack_bases(w, len(h)), stack_activations(h, len(w))
        return _product(w, u), _product(g, h)

    def spectrogram(self) -> Real:
        """What the factors multiply out to (frequency, time)."""
        parts = (_product(*self.patterns(prefix)) for prefix in ("", "filter."))
        gains = self.factors.get("gains", np.ones(1, np.float32))[:, None]
        return reduce(np.multiply, [part for part in parts if part is not None], gains)


@dataclass(frozen=True, kw_only=True)
class FittedModel:
    """The model behind a separation."""

    about: str
    """Which fit this is, where the stems come from several."""
    sources: dict[str, FittedSource]
    hertz: Real = field(repr=False)
    """The centre of each row of the spectra."""
    seconds: Real = field(repr=False)
    """Where in the recording the centre of each frame lies."""
    exponent: float
    """It models magnitudes to this power, up to one gain for all sources."""
    beta: float
    """The divergence of the last iteration."""
    rate: float
    modes: Real | None = field(default=None, repr=False)
    """Gao's intrinsic mode functions (mode, sample), at `rate`."""

    def arrays(self) -> dict[str, Any]:
        """Everything, under flat names such as `source_1/W`."""
        found = {key: value for key, value in vars(self).items() if key != "sources"}
        for name, one in self.sources.items():
            own: dict[str, Any] = {"stem": one.stem, "covariances": one.covariances, **one.factors}
            own |= {f"states.{part}": path for part, path in one.states.items()}
            found |= {f"{name}/{key}": value for key, value in own.items()}
        return {"model_format": FORMAT} | {k: v for k, v in found.items() if v is not None}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        """The inverse of `arrays`. Raises KeyError, TypeError or ValueError for anything else."""
        tables: dict[str, dict[str, Any]] = {}
        for key, value in arrays.items():
            name, _, leaf = key.rpartition("/")
            tables.setdefault(name, {})[leaf] = value
        top = tables.pop("")
        model = cls(
            about=str(top["about"]),
            sources={name: _source(own) for name, own in tables.items()},
            hertz=top["hertz"].astype(float),
            seconds=top["seconds"].astype(float),
            exponent=float(top["exponent"]),
            beta=float(top["beta"]),
            rate=float(top["rate"]),
            modes=top.get("modes"),
        )
        shapes = {one.spectrogram().shape for one in model.sources.values()}
        if shapes != {(*model.hertz.shape, *model.seconds.shape)} or not model.exponent > 0:
            raise ValueError
        return model


def _source(own: dict[str, Any]) -> FittedSource:
    paths = [key for key in own if key.startswith("states.")]
    states = {key.removeprefix("states."): own.pop(key) for key in paths}
    stem, covariances = str(own.pop("stem")), own.pop("covariances", None)
    return FittedSource(stem=stem, factors=own, covariances=covariances, states=states)


def _product(*matrices: Real | None) -> Real | None:
    present = [one for one in matrices if one is not None]
    return reduce(np.matmul, present) if present else None
