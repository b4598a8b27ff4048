"""Learn a source's bases: copy frames of it, or factorise them (King 3.2)."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from audiosep.algorithms import nmf
from audiosep.checks import check_name, file_name
from audiosep.dsp.resample import between
from audiosep.dsp.stft import Stft
from audiosep.errors import InputError, PresetError
from audiosep.models.bases import SPAN_STEP, Bases
from audiosep.models.first_factors import nndsvd
from audiosep.preset.resolve import PresetLike, resolve
from audiosep.preset.schema.supervised import Train, Trained
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real, energy
from audiosep.runtime.signal import Signal

_BLOCK_SECONDS = 30

_QUIETEST = 1e-4
"""Frames more than 40 dB under the loudest are dropped."""

_FACTORISED = 6000
"""Frames drawn to factorise, however long the audio is."""


def train_on_blocks(
    blocks: Iterable[tuple[Signal, float]],
    name: str,
    preset: PresetLike,
    overrides: Mapping[str, Any] | None,
    seed: int = 0,
) -> Bases:
    """Bases from a stream of audio (channel, sample) with its rate."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise PresetError(f"'seed' must be a whole number from 0 up, not {seed!r}.")
    chosen = resolve(preset, overrides)
    if not isinstance(chosen.preset, Trained):
        raise PresetError(
            f"{chosen.name} takes no bases; train with a preset such as 'supervised'."
        )
    if unused := [key for key in overrides or {} if key.partition(".")[0] != "train"]:
        raise PresetError(f"--set: '{unused[0]}' is for separate; training has the 'train' keys.")
    check_name(name, PresetError)
    if file_name(name) != name:
        raise PresetError(f"no file on Windows can have the name {name!r}; give another --name.")

    def short() -> Iterator[tuple[Real, float]]:
        for audio, rate in blocks:
            size = max(int(_BLOCK_SECONDS * rate), 1)
            yield from ((audio[:, k : k + size], rate) for k in range(0, audio.shape[1], size))

    with threads.one_blas_thread():
        return _train(short(), name, chosen.preset.train, np.random.default_rng(seed))


def _train(
    blocks: Iterable[tuple[Real, float]], name: str, settings: Train, rng: np.random.Generator
) -> Bases:
    """Bases from `blocks` of audio (channel, sample), each with its rate. The first is kept."""
    copying = settings.method == "copy"
    count = settings.count if isinstance(settings.count, int) else 4000 if copying else 100
    capacity = count if copying else max(_FACTORISED, 2 * count)
    grid: Stft | None = None
    pool: list[Real] = []  # Spectra, phases, powers and lots of the frames drawn so far.
    loudest = 0.0
    for audio, rate in blocks:
        grid = grid or Stft.lasting(settings.window_ms, rate)
        spectra, phases, powers = _frames(audio, rate, grid, settings)
        new = [spectra, phases, powers, rng.random(len(powers))]
        pool = [np.concatenate(pair) for pair in zip(pool, new, strict=True)] if pool else new
        loudest = max(loudest, powers.max())
        loud = np.flatnonzero(pool[2] > _QUIETEST * loudest)
        kept = np.sort(loud[np.argsort(pool[3][loud])[:capacity]])
        pool = [one[kept] for one in pool]
    if grid is None or not loudest:
        raise InputError("the training audio is silent; give a recording of the source alone.")

    spectra = (pool[0] / np.float32(np.sqrt(loudest))) ** settings.exponent
    if not copying:
        data = np.ascontiguousarray(spectra.reshape(len(spectra), -1).T / spectra.mean())
        model = nndsvd(data, count, rng)
        nmf.fit(data, [model], beta=settings.beta, iterations=settings.iterations)
        spectra = model.bases.T.reshape(count, *spectra.shape[1:])
    return Bases(
        name=name,
        rate=grid.rate,
        window_ms=settings.window_ms,
        exponent=settings.exponent,
        beta=settings.beta,
        spectra=spectra / spectra.max((1, 2), keepdims=True),
        phases=pool[1] if copying else None,
    )


def _frames(audio: Real, rate: float, grid: Stft, settings: Train) -> tuple[Real, Real, Real]:
    """Magnitudes (frame, slice, frequency), phases and powers, at the frequencies of `grid`."""
    stft = Stft.lasting(settings.window_ms, rate)
    peak = np.abs(audio).max() or 1
    spectra, bins = stft.forward(audio / peak), grid.frequencies / stft.frequencies[1]
    magnitudes = (
        between(np.sqrt(energy(spectra).mean(0)), bins) * (bins <= len(spectra[0]))[:, None]
    )
    frames = np.arange(magnitudes.shape[1])[:, None]
    slices = frames + SPAN_STEP * (np.arange(settings.span) - settings.span // 2)
    nearest = np.minimum(bins.round().astype(int), len(spectra[0]) - 1)
    return (
        peak * magnitudes.T[slices.clip(0, len(frames) - 1)],
        np.angle(spectra[0, nearest]).T.astype(np.float16),
        float(peak) ** 2 * (magnitudes**2).sum(0, dtype=float),
    )
