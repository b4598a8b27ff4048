"""`estimate_order`."""

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from audiosep.algorithms.tdoa import estimate_tdoas
from audiosep.checks import as_signal
from audiosep.dsp.stft import Stft
from audiosep.errors import InputError, PresetError
from audiosep.papers.al_tmeme import order
from audiosep.papers.nmf2d_models import bands_of
from audiosep.pipeline.prepare import Mixture
from audiosep.preset.resolve import as_tables, resolve
from audiosep.preset.schema.nmf2d_model import Axis, Estimator
from audiosep.run import Run
from audiosep.runtime import threads
from audiosep.runtime.arrays import energy
from audiosep.runtime.signal import Lazy, is_silent
from audiosep.starts.auto import best_cue, surveyed

_WINDOWS_MS = (16, 32, 64, 128, 256)
_FEWEST_FRAMES = 24

_ROOM_MS = 256
"""In a room, a shorter window cannot hold a source's echoes, however sparse it makes the sound."""

_UNDECIDED = 0.005
"""Evidence per bin, in nats, within which two truncations are as good as each other."""


@dataclass(frozen=True, kw_only=True)
class OrderEstimate:
    """The size of model that a recording supports."""

    sources: int | None
    """As given, or counted from spatial cues; `None` if there are none."""
    components: int
    """In the whole mixture."""
    tau_max: int
    phi_max: int
    window_ms: float
    evidence: dict[str, Any]
    """What each figure rests on."""
    notes: list[str]
    """What the input cannot tell."""
    preset: dict[str, Any]
    """Settings with this order, for `separate`."""


def estimate_order(
    audio: ArrayLike | Lazy,
    rate: float,
    *,
    sources: int | None = None,
    threshold: float = 0.25,
    estimator: Estimator = "held-out",
) -> OrderEstimate:
    """Estimate the sources, NMF2D components and shifts, and a window for a recording.

    Args:
        audio: shaped (sample,) or (sample, channel).
        rate: the sample rate in hertz.
        sources: the number of sources, if known.
        threshold: a component or shift counts if it weighs this part of the heaviest.
        estimator: the likelihood of bins that are left out, or Al Tmeme's `gamma` process.

    Raises:
        InputError: the audio is silent, too short, or not finite.
    """
    if not 0 < threshold <= 1:
        raise PresetError(f"'threshold' must be above 0 and at most 1, not {threshold}.")
    if estimator not in get_args(Estimator):
        raise PresetError(f"'estimator' must be 'held-out' or 'gamma', not {estimator!r}.")
    mixture = as_signal(audio, rate)
    if is_silent(mixture):
        raise InputError("the audio is silent, so it has no order.")
    with threads.one_blas_thread():
        whole = Mixture(mixture, rate)
        cue, reason = best_cue(run := surveyed(whole.part(whole.sample()).run))
        counted, positions = _count(run, cue)
        spreads = _spreads(run)
        window = min(spreads, key=lambda ms: spreads[ms])
        if echoes := cue == "delays" and window < _ROOM_MS and _ROOM_MS in spreads:
            window = _ROOM_MS
        axis, stft = Axis("stft" if counted else "log"), Stft.lasting(window, rate)
        power = bands_of(axis, stft).pool(energy(stft.forward(run.audio)).mean(0))
        found = order.estimate(power, threshold, run.rng, estimator, axis.scale)

    sources = counted if sources is None else sources
    settings = {
        "description": "Written by audiosep estimate-order",
        "sources": "auto" if sources is None else sources,
        "transform.windows_ms" if counted else "transform.window_ms": window,
        "transform.scale": axis.scale,
        "transform.per_octave": axis.per_octave,
        "start.factors": "kl" if counted else "random",
        "spectral": order.for_each(found.order, sources or 2, estimator)._asdict(),
    }
    weights = dict(zip(found.order._fields, order.marginals(found.weights), strict=True))
    notes = _doubts(found) + [f"The number of sources cannot be told: {reason}."] * (not sources)
    notes += ["The window is longer than the sparsest, to hold the room's echoes."] * echoes
    return OrderEstimate(
        sources=sources,
        **found.order._asdict(),
        window_ms=window,
        evidence={
            "sources": {"reason": reason, "counted": counted, **positions},
            "axis": axis.scale,
            "estimator": estimator,
            "weights": {name: values.round(4).tolist() for name, values in weights.items()},
            "truncations": [
                {**size._asdict(), "log_evidence": round(bound, 4)}
                for size, bound in sorted(found.bounds.items(), key=lambda item: -item[1])
            ],
            "windows": [{"ms": ms, "spread": round(value, 4)} for ms, value in spreads.items()],
        },
        notes=notes,
        preset=as_tables(resolve("kwntf2d" if counted else "timbre", settings).preset),
    )


def _count(run: Run, cue: str) -> tuple[int | None, dict[str, list[float]]]:
    """The number of sources, and where each is between the outer two channels."""
    if cue == "directions" and (directions := run.known.directions):
        gains = np.abs(directions.gains(directions.sources))
        pans = np.degrees(np.arctan2(gains[:, -1], gains[:, 0]))
        return len(pans), {"pan_degrees": pans.round(1).tolist()}
    if cue == "delays":
        delays = 1000 * estimate_tdoas(run.audio, run.rate, None).delays
        return len(delays), {"delays_ms": (delays[:, -1] - delays[:, 0]).round(3).tolist()}
    return None, {}


def _spreads(run: Run) -> dict[int, float]:
    """For each window, the mean magnitude at unit power: the less, the sparser the spectrogram.

    That gives percussion a short window and pitched sounds a long one (Al Tmeme 3.5).
    """
    spreads = {}
    for ms in _WINDOWS_MS:
        stft, samples = Stft.lasting(ms, run.rate), run.audio.shape[1]
        if samples >= _FEWEST_FRAMES * stft.hop:
            magnitudes = np.sqrt(energy(stft.forward(run.audio)).mean(0))
            spreads[ms] = float(magnitudes.mean(0).sum() * stft.hop / samples)
    if not spreads:
        raise InputError("the audio is too short to show an order; give a second or more.")
    return spreads


def _doubts(found: order.OrderEvidence) -> list[str]:
    notes = [
        f"The estimate of {name} is at the most that is tried, so the true one may be larger."
        for name, value, most in zip(found.order._fields, found.order, order.MOST, strict=True)
        if value >= most
    ]
    for size, bound in found.bounds.items():
        if bound > -_UNDECIDED and (size[1] < found.order[1] - 1 or size[2] < found.order[2] - 1):
            return [*notes, "The shifts cannot be told: far fewer explain the input as well."]
    return notes
