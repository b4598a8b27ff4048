"""`separate`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from audiosep.checks import as_channels
from audiosep.files.guides.labels import load_labels
from audiosep.files.guides.midi import load_score
from audiosep.guides import Guide
from audiosep.guides.bases import TrainedSources
from audiosep.guides.exemplar import Exemplar
from audiosep.guides.labels import Labels
from audiosep.guides.score import Score
from audiosep.guides.stems import RoughStems
from audiosep.models.bases import Bases
from audiosep.pipeline import separation
from audiosep.pipeline.account import Account
from audiosep.pipeline.finish import remix, turns_of
from audiosep.preset.resolve import PresetLike
from audiosep.run import Progress
from audiosep.runtime.arrays import Real


@dataclass(frozen=True, kw_only=True)
class Separation(Account):
    """The stems of a mixture, and how they were made."""

    stems: dict[str, Real]
    """Float32 audio by name, shaped like the mixture. They add up to it, except with sirmax."""
    rate: float = 0
    """The mixture's, in hertz."""

    def remix(self, gains: Mapping[str, float]) -> Real:
        """The sum of all the stems. Those in `gains` are changed by so many dB; `-math.inf` is off.

        Raises:
            PresetError: there is no such stem, or a gain is over 60 dB.
        """
        shape = next(iter(self.stems.values())).shape
        return remix(self._signals(), gains)[:, :].T.reshape(shape)

    def clips(self) -> list[tuple[str, float, float, Real]]:
        """For each turn of talk: its stem's name, the start and end in seconds, and that audio."""
        return [
            (name, start, end, self.stems[name][round(start * self.rate) : round(end * self.rate)])
            for name, start, end in turns_of(self._signals(), self.rate, self)
        ]

    def _signals(self) -> dict[str, Real]:
        return {name: stem.reshape(len(stem), -1).T for name, stem in self.stems.items()}


def separate(
    audio: ArrayLike,
    rate: float,
    *,
    sources: int | None = None,
    preset: PresetLike = "auto",
    overrides: Mapping[str, Any] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    bases: Sequence[Bases] = (),
    exemplar: tuple[ArrayLike, float] | None = None,
    labels: str | PathLike[str] | Sequence[Sequence[str | float]] | None = None,
    midi: str | PathLike[str] | Mapping[str, Sequence[Sequence[float]]] | None = None,
    guide: Mapping[str, ArrayLike | tuple[ArrayLike, float]] | None = None,
    dereverb: bool = False,
) -> Separation:
    """Split a recording into its sources.

    Args:
        audio: shaped (sample,) or (sample, channel), as soundfile reads it, at any level.
        rate: the sample rate in hertz.
        sources: the number of stems. By default the preset says, or they are counted.
        preset: a shipped preset's name, a TOML file's path, or a preset's tables.
        overrides: settings to change, such as `{"fit.iterations": 50}`.
        seed: the same input, settings and seed give the same stems.
        progress: called with the fraction done and the name of the present step.
        bases: trained sources, whose stems take their names.
        exemplar: the audio and rate of someone saying or singing the target's part.
        labels: when each source sounds: a file as for `--labels`, or rows of a name, a start and
            an end in seconds, which the lowest and the highest hertz may follow.
        midi: the score: a MIDI file, or each part's notes as rows of start, end and MIDI key.
        guide: rough stems by name: audio at `rate`, or a pair of audio and its own rate.
        dereverb: take the late reverberation out of the stems, and into one more, `reverb`.

    Raises:
        InputError: the audio is empty, not finite, or has too many channels; or a guide is wrong.
        PresetError: a setting is wrong.
    """
    mixture = as_channels(audio, rate)
    given: list[tuple[Callable[[Any], Guide], object]] = [
        (TrainedSources, bases),
        (Exemplar, exemplar),
        (lambda stems: RoughStems.from_arrays(stems, mixture, rate), guide),
        (lambda rows: _labels(rows).over(mixture.shape[1] / rate), labels),
        (_score, midi),
    ]
    request = separation.Request(
        preset=preset,
        overrides=dict(overrides or {}) | ({} if sources is None else {"sources": sources}),
        guides=tuple(kind(value) for kind, value in given if _is_given(value)),
        seed=seed,
        progress=progress,
        dereverb=dereverb,
    )
    stems, account = separation.separate(mixture, rate, request, lambda s: list(np.dstack(list(s))))
    shaped = {name: stem[:, :].T.reshape(np.shape(audio)) for name, stem in stems.items()}
    return Separation(stems=shaped, rate=rate, **vars(account))


def _labels(given: Any) -> Labels:
    return load_labels(Path(given)) if isinstance(given, str | PathLike) else Labels(given)


def _score(given: Any) -> Score:
    return load_score(Path(given)) if isinstance(given, str | PathLike) else Score.from_rows(given)


def _is_given(guide: object) -> bool:
    return guide is not None and not (isinstance(guide, Sequence | Mapping) and not guide)
