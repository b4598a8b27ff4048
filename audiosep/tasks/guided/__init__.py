"""Refine another program's stems, as far as they seem to need it."""

import numpy as np

from audiosep.dsp.stft import Stft
from audiosep.guides.stems import RoughStems
from audiosep.preset.schema.guided import Guided
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real, energy
from audiosep.starts.guide import images
from audiosep.starts.rest import with_rest
from audiosep.tasks.guided import spatial_fit

_WINDOW_MS = 64
_MASKED = 0.2, 0.5
"""A guide whose `maskedness` is under the first is kept; from the second on, it is replaced."""


def separate(run: Run, preset: Guided) -> Stems:
    guide, windows = run.guide(RoughStems), preset.transform.windows_ms
    count = preset.count or len(guide.names) + (not guide.complete)
    others = len(guide.with_others(count)) > len(guide.names)
    stems, stft = images(run), Stft.lasting(_WINDOW_MS, run.rate)
    named, x = stems[:-1], stft.forward(run.audio)
    masked = max(spatial_fit.maskedness(stft.forward(stem), x) for stem in named)
    if (doubt := np.float32(np.interp(masked, _MASKED, (0, 1)))) and not run.digest:
        run.log.plan(len(windows))
        starts = [*stems] if others else [*named]
        refined = sum(_refined(run, preset, starts, window, others) for window in windows)
        better = np.divide(refined, len(windows))[: len(named)]
        named += doubt * (1 - preset.filter.rough_share) * (better - named)
        stems[-1] = run.audio - named.sum(0)
    return with_rest(run, guide, stems, count)


def _refined(run: Run, preset: Guided, stems: list[Real], window: float, others: bool) -> Real:
    stft = Stft.lasting(window, run.rate)
    found = spatial_fit.refine(
        stft.forward(run.audio),
        np.array([energy(stft.forward(stem)).mean(0) for stem in stems]),
        components=others * preset.spectral.components,
        iterations=preset.fit.iterations,
        rng=run.rng,
        on_step=run.log.record(f"Anchored fit, {window:g} ms", preset.fit.iterations),
    )
    return stft.inverse(found, run.audio.shape[1])
