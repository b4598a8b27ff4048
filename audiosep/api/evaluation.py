"""`evaluate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from audiosep.checks import as_signal, conform
from audiosep.errors import InputError, PresetError
from audiosep.metrics.lag import find_lag
from audiosep.metrics.pairing import pair
from audiosep.metrics.scorer import Mode, Scorer, StemScore
from audiosep.metrics.sums import find_sums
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
    sums: dict[str, list[str]] = field(default_factory=dict)
    """For an estimate such as `accompaniment`, the references whose sum it was scored against."""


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
            `accompaniment` and `no_vocals` are scored against the sum of the other references.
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
    true = dict(zip(true, signals, strict=False))
    guessed = dict(zip(guessed, signals[len(true) :], strict=False))

    def score(s: dict[str, Signal], e: dict[str, Signal]) -> list[StemScore]:
        whole = signals[-1] if mixture is not None else None
        scorer = Scorer([*s.values()], [*e.values()], whole, mode, rate)
        pairs = dict(sorted(pair(list(s), list(e), scorer.merit).items()))
        return scorer.score(pairs, list(s), list(e))

    with threads.one_blas_thread():
        sums = find_sums(true, guessed)
        plain = {name: one for name, one in guessed.items() if name not in sums}
        stems = score(true, plain) if plain else []
        for name, (parts, others) in sums.items():
            total = combine(lambda first, *rest: sum(rest, first), *(true[one] for one in parts))
            stems += score(
                {name: total} | {one: true[one] for one in others}, {name: guessed[name]}
            )
    covered = {stem.reference for stem in stems}.union(*(one.parts for one in sums.values()))
    if lag := find_lag([*true.values()], [*guessed.values()], rate):
        warnings.append(
            f"The estimates are {abs(lag)} samples ({1000 * abs(lag) / rate:.1f} ms) "
            f"{'behind' if lag > 0 else 'ahead of'} the references, as after MP3 coding or "
            "streaming; align them, or the scores mean little."
        )
    return Evaluation(
        variant=VARIANTS[mode],
        stems=stems,
        unmatched_references=[name for name in true if name not in covered],
        unmatched_estimates=[n for n in guessed if n not in {stem.estimate for stem in stems}],
        warnings=warnings,
        sums={name: one.parts for name, one in sums.items()},
    )


def _named(stems: Stems, kind: str, rate: float) -> dict[str, Signal]:
    if not isinstance(stems, Mapping):
        stems = {f"source_{j + 1}": audio for j, audio in enumerate(stems)}
    if not stems:
        raise InputError(f"there is no {kind} to score.")
    return {name: as_signal(audio, rate, f"{kind} '{name}'") for name, audio in stems.items()}
