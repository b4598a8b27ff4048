"""`evaluate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from audiosep.checks import as_signal, conform
from audiosep.errors import InputError, PresetError
from audiosep.metrics.lag import find_lag
from audiosep.metrics.pairing import pair
from audiosep.metrics.scorer import Mode, Scorer, StemScore
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Lazy, Signal, combine

Stems = Mapping[str, ArrayLike | Lazy] | Sequence[ArrayLike] | Real

VARIANTS = {
    "images": "BSS Eval v3 images, 512 taps, whole track",
    "sources": "BSS Eval v3 sources, 512 taps, whole track, mean of the channels",
    "framewise": "BSS Eval v4 images, 512 taps, one filter a track, medians of 1 s windows",
}


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """The scores of one track."""

    variant: str
    stems: list[StemScore]
    unmatched_references: list[str]
    unmatched_estimates: list[str]
    warnings: list[str]


def evaluate(
    references: Stems,
    estimates: Stems,
    rate: float,
    *,
    mode: Mode = "images",
    mixture: ArrayLike | Lazy | None = None,
) -> Evaluation:
    """Score estimated stems against the true ones.

    Args:
        references: audio by name, or in a sequence; each (sample,) or (sample, channel).
        estimates: likewise. Equal names are paired; the rest take the best permutation.
        rate: the sample rate in hertz.
        mode: the variant of BSS Eval.
        mixture: what was separated; by default the sum of the references.

    Raises:
        InputError: the audio is not finite, or channels or lengths clearly differ.
    """
    if mode not in VARIANTS:
        raise PresetError(f"'mode' must be one of {', '.join(VARIANTS)}, not {mode!r}.")
    true, guessed = _named(references, "reference", rate), _named(estimates, "estimate", rate)
    labelled = {f"reference '{name}'": audio for name, audio in true.items()}
    labelled |= {f"estimate '{name}'": audio for name, audio in guessed.items()}
    if mixture is not None:
        labelled["the mixture"] = as_signal(mixture, rate, "the mixture")
    signals, warnings = conform(labelled, rate)
    if mode == "sources":
        signals = [combine(lambda x: x.mean(0, keepdims=True, dtype=float), one) for one in signals]
    signals = [combine(lambda x: x, one) for one in signals]  # Short ones are read once.
    s, e = signals[: len(true)], signals[len(true) :][: len(guessed)]

    with threads.one_blas_thread():
        scorer = Scorer(s, e, signals[-1] if mixture is not None else None, mode, rate)
        pairs = dict(sorted(pair(list(true), list(guessed), scorer.merit).items()))
        stems = scorer.score(pairs, list(true), list(guessed))
    if lag := find_lag(s, e):
        warnings.append(
            f"The estimates are {abs(lag)} samples ({1000 * abs(lag) / rate:.1f} ms) "
            f"{'behind' if lag > 0 else 'ahead of'} the references, as after MP3 coding; "
            "align them, or the scores mean little."
        )
    return Evaluation(
        variant=VARIANTS[mode],
        stems=stems,
        unmatched_references=[name for j, name in enumerate(true) if j not in pairs],
        unmatched_estimates=[name for k, name in enumerate(guessed) if k not in pairs.values()],
        warnings=warnings,
    )


def _named(stems: Stems, kind: str, rate: float) -> dict[str, Signal]:
    if not isinstance(stems, Mapping):
        stems = {f"source_{j + 1}": audio for j, audio in enumerate(stems)}
    if not stems:
        raise InputError(f"there is no {kind} to score.")
    return {name: as_signal(audio, rate, f"{kind} '{name}'") for name, audio in stems.items()}
