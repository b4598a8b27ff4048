"""Count a room's sources, and give each a rough stem in the outer two channels."""

from dataclasses import replace

import numpy as np

from audiosep import room, starts
from audiosep.cues.permutation import match
from audiosep.models.spatial import Paths
from audiosep.preset.schema.room import Room
from audiosep.run import Run, Stems, numbered
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real, spread
from audiosep.starts.delays import clustered, positions_of
from audiosep.transforms.stft import Stft

_STEP_SECONDS = 0.05

_CLUSTERED_HZ = {256: 4000, 128: 6000}
"""For each window in ms. Above it, the direct paths decide."""


def rough_stems(run: Run, preset: Room) -> tuple[Stems, room.Texture | None]:
    """The stems, and any noise, which is the last. Without a name, it is to be shared out."""
    texture, always = room.find_texture(run.audio[0], run.rate), preset.noise == "always"
    noisy = always or (preset.noise == "auto" and texture.noisy and not texture.sustained)
    named = always or (noisy and not preset.count)
    sources = preset.count and preset.count - always
    if len(run.audio) == 1:
        return _in_mono(run, texture, sources or 1), texture

    paths, talkers, warnings = room.count_sources(run, texture, sources)
    noise = texture if noisy else None
    if len(talkers) > len(paths.gains):
        activity = _activity(talkers, run.audio.shape[1] / run.rate)
        stems = room.gated_stems(run, activity, _STEP_SECONDS, noise)
    elif len(talkers) == len(run.audio) == 2 and not (noisy or texture.sustained):
        stems = starts.rough_stems(run.knowing(paths=paths), "delays", 2).audio  # It cancels too.
    elif len(talkers) + noisy > 1:
        stems = _by_paths(run, paths, noise)
    else:
        stems = run.audio[None]
    if not texture.sustained and len(talkers) > 1:
        stems = room.silenced(stems, len(talkers), run.rate)
    if texture.sustained and not noisy:
        # Held notes have few onsets, but differ in timbre. The two starts err in different places.
        pair = replace(run, audio=run.audio[spread(len(run.audio), 2)])
        stems = (stems + match(starts.rough_stems(pair, "timbre", len(stems)).audio, stems)) / 2
    if always and sources:
        warnings += [f"The noise is one of the {sources + 1} stems, so {sources} are talkers."]
    positions = positions_of(paths)
    found = replace(
        run.known,
        positions=[positions[talker.path] for talker in talkers],
        turns=not texture.sustained,
        warnings=tuple(warnings),
    )
    return Stems(stems, found, numbered(len(talkers)) + ["noise"] * named), noise


def _by_paths(run: Run, paths: Paths, noise: room.Texture | None) -> Real:
    """A stem for each path, and one for any `noise`: the mean of three estimates."""
    outer, samples = spread(len(run.audio), 2), run.audio.shape[1]

    def estimates(window_ms: int) -> list[Real]:
        stft = Stft.lasting(window_ms, run.rate)
        spectra = stft.forward(run.audio)
        hint = room.direct_masks(spectra, stft.frequencies, paths)
        if noise:
            own = room.noise_mask(spectra, noise.in_pauses(stft, spectra.shape[2]))
            hint = np.concatenate([hint * (1 - own), own[None]])
        masks, low = hint.copy(), stft.band(0, _CLUSTERED_HZ[window_ms])
        masks[:, low] = clustered(room.principal(spectra[:, low], 4), hint[:, low])
        each = [masks, hint] if window_ms == 256 else [masks]
        return [stft.inverse(masks[:, None] * spectra[outer], samples) for masks in each]

    (long, direct), (short,) = threads.each(estimates, _CLUSTERED_HZ)
    return (direct + match(short, direct) + match(long, direct)) / 3


def _activity(talkers: list[room.Talker], seconds: float) -> Real:
    """(talker, step): near one around a talker's onsets, and never quite zero."""
    grid = np.arange(_STEP_SECONDS / 2, seconds + _STEP_SECONDS, _STEP_SECONDS)[:, None]
    near = np.array([np.exp(-0.5 * ((grid - one.onsets) / 0.4) ** 2).sum(1) for one in talkers])
    return near**2 / (near**2 + 0.5) + 0.02


def _in_mono(run: Run, texture: room.Texture, sources: int) -> Stems:
    stft = Stft.lasting(64, run.rate)
    spectra = stft.forward(run.audio)
    mask = room.noise_mask(spectra, texture.in_pauses(stft, spectra.shape[2]))
    noise = stft.inverse(mask * spectra, run.audio.shape[1])
    talk: Real = (run.audio - noise)[None]
    if sources > 1:
        talk = starts.rough_stems(replace(run, audio=talk[0]), "timbre", sources).audio
    warning = "One microphone cannot tell talkers apart; give --labels or --bases, or use denoise."
    found = replace(run.known, warnings=(warning,))
    return Stems(np.concatenate([talk, noise[None]]), found, [*numbered(sources), "noise"])
