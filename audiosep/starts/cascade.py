"""Everyday stems: take out the voice, the drums and the bass in turn, each with a mask."""

import numpy as np
from scipy.ndimage import grey_opening

from audiosep.cues.views import View, steady, vote
from audiosep.fits.images import masks_to_images
from audiosep.fits.speech import talker
from audiosep.fits.voice import ANALYSIS_RATE, Cues
from audiosep.preset.schema.cascade import Cascade, Drums
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real
from audiosep.transforms.resample import downsample, regrid
from audiosep.transforms.stft import Stft

_KICK_HZ = 50
"""Below this there is more kick drum than bass."""


def separate(run: Run, preset: Cascade) -> Stems:
    """The last stem is what the steps leave."""
    run.log.plan(preset.steps.count("voice") * (preset.voice.kind == "singing"))
    stems, rest = [], run.audio
    stft = Stft.lasting(preset.transform.window_ms, run.rate)
    for step in preset.steps:
        if step == "voice" and preset.voice.kind == "speech":
            run = run.after(found := talker(run, rest, preset))
            stems.append(found.audio[0])
            rest = rest - stems[-1]
            continue
        audio, rate = downsample(rest, run.rate, ANALYSIS_RATE)
        view = View(audio, Stft.lasting(preset.transform.window_ms, rate))
        if step == "voice":
            mask = Cues(run, view, preset.voice).mask()
        elif step == "drums":
            mask = _drum_mask(view, preset.drums)
        else:
            mask = (1 - view.above(preset.bass.top_hz, 3)) * np.ones_like(view.magnitudes)
        spectra = stft.forward(rest)
        mask = regrid(mask, view.stft, stft, spectra.shape[-1])
        if step == "voice":  # A singer in a mix is panned; a talker need not be.
            masks, steps = np.stack([mask, 1 - mask]), preset.voice.spatial_iterations
            panned = preset.voice.kind == "singing"
            spectra, _ = masks_to_images(spectra, masks, steps, panned=panned)
        else:
            spectra *= mask
        stems.append(stft.inverse(spectra, rest.shape[1]))
        rest = rest - stems[-1]
    return Stems(np.stack([*stems, rest]), run.known, preset.stems)


def _drum_mask(view: View, settings: Drums) -> Real:
    """Drums are brief, and broad in frequency at short and long windows alike."""
    span = 2 * max(round(view.frames(settings.length_ms) / 2), 1) + 1
    brief = 1 - grey_opening(view.magnitudes, size=(1, span)) / view.magnitudes
    cues = [(1.0, view.blur(brief, 3, 1))]
    for weight, spans in ((0.5, (256, 1000, 100)), (0.5, (64, 600, 150))):
        cues.append((weight, 1 - view.share_of(steady(view.audio, view.stft.rate, *spans))))
    mask = vote(cues, settings.threshold, settings.sharpness)
    return 1 - (1 - mask) * view.above(_KICK_HZ, 4)
