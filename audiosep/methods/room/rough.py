"""Count a room's sources, and give each a rough stem in the outer two channels."""

from dataclasses import replace

import numpy as np

from audiosep import starts
from audiosep.cues.bearing import direct_masks, principal, spread
from audiosep.cues.paths import Paths, Search
from audiosep.cues.permutation import match
from audiosep.cues.signatures import Talker, find_talkers
from audiosep.cues.texture import Texture, find_texture
from audiosep.fits.room.activity import noise_mask
from audiosep.preset.schema.room import Room
from audiosep.run import Run, Stems, numbered
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real, shares
from audiosep.starts.delays import clustered, positions_of
from audiosep.transforms.resample import between
from audiosep.transforms.stft import Stft


def rough_stems(run: Run, preset: Room) -> tuple[Stems, bool]:
    """The stems, and whether the last is the noise. Without a name, it is to be shared out."""
    texture, always = find_texture(run.audio[0], run.rate), preset.noise == "always"
    noisy = always or (preset.noise == "auto" and texture.noisy and not texture.sustained)
    named = always or (noisy and not preset.count)
    sources = preset.count and preset.count - always
    if len(run.audio) == 1:
        return _in_mono(run, texture, sources or 1), True

    paths, talkers, warnings = _count(run, texture, sources)
    stems = run.audio[None, spread(len(run.audio), 2)]
    if len(paths.gains) + noisy > 1:
        stems = _by_paths(run, paths, texture if noisy else None)
    stems = np.concatenate([*_by_turns(stems, talkers, run.rate), stems[len(paths.gains) :]])
    if texture.sustained and not noisy:
        # Held notes have few onsets, but differ in timbre. The two starts err in different places.
        outer = replace(run, audio=run.audio[spread(len(run.audio), 2)])
        stems = (stems + match(starts.rough_stems(outer, "timbre", len(stems)).audio, stems)) / 2
    if always and sources:
        warnings += [f"The noise is one of the {sources + 1} stems, so {sources} are talkers."]
    positions = positions_of(paths)
    found = replace(
        run.known,
        positions=[positions[talker.path] for talker in talkers],
        turns=not texture.sustained,
        warnings=tuple(warnings),
    )
    return Stems(stems, found, numbered(len(talkers)) + ["noise"] * named), noisy


def _count(
    run: Run, texture: Texture, sources: int | None
) -> tuple[Paths, list[Talker], list[str]]:
    """The direct paths, the sources on them, and any warning."""
    search, warnings = Search(run.audio, run.rate), []
    if texture.sustained:
        paths = search.paths(sources or max(search.count, 2))
        warnings += ["Instruments in a room cannot be counted surely; give -n."] * (not sources)
    elif not sources or search.count < sources:
        talkers = find_talkers(run.audio, run.rate, paths := search.paths(search.count))
        if len(talkers) == (sources or len(talkers)):
            return paths, talkers, warnings
    if sources and not texture.sustained:
        paths = search.paths(sources)
    return paths, [Talker(j, np.zeros(0)) for j in range(len(paths.gains))], warnings


def _by_paths(run: Run, paths: Paths, noise: Texture | None) -> Real:
    """A stem for each path, and one for any `noise`: the mean of three estimates."""
    outer, samples = spread(len(run.audio), 2), run.audio.shape[1]

    def estimates(window_ms: float) -> list[Real]:
        stft = Stft.lasting(window_ms, run.rate)
        spectra = stft.forward(run.audio)
        hint = direct_masks(spectra, stft.frequencies, paths)
        if noise:
            own = noise_mask(spectra, noise.in_pauses(stft, spectra.shape[2]))
            hint = np.concatenate([hint * (1 - own), own[None]])
        each = [clustered(principal(spectra, 4), hint)] + [hint] * (window_ms == 256)
        return [stft.inverse(masks[:, None] * spectra[outer], samples) for masks in each]

    (long, direct), (short,) = threads.each(estimates, (256, 128))
    return (direct + match(short, direct) + match(long, direct)) / 3


def _by_turns(stems: Real, talkers: list[Talker], rate: float) -> list[Real]:
    """Each path's stem, shared among its talkers by whose onsets are near."""
    parts, seconds = [], np.arange(0, stems.shape[2] / rate + 0.05, 0.05)
    for path in sorted({talker.path for talker in talkers}):
        onsets = [talker.onsets for talker in talkers if talker.path == path]
        if len(onsets) == 1:
            parts.append(stems[[path]])
            continue
        near = np.array([((0.04 + (seconds[:, None] - own) ** 2) ** -2).sum(1) for own in onsets])
        gains = between(shares(near).T.astype(np.float32), np.arange(stems.shape[2]) / rate / 0.05)
        parts.append(gains.T[:, None] * stems[path])
    return parts


def _in_mono(run: Run, texture: Texture, sources: int) -> Stems:
    stft = Stft.lasting(64, run.rate)
    spectra = stft.forward(run.audio)
    mask = noise_mask(spectra, texture.in_pauses(stft, spectra.shape[2]))
    noise = stft.inverse(mask * spectra, run.audio.shape[1])
    talk: Real = (run.audio - noise)[None]
    if sources > 1:
        talk = starts.rough_stems(replace(run, audio=talk[0]), "timbre", sources).audio
    warning = "One microphone cannot tell talkers apart; give --labels or --bases, or use denoise."
    found = replace(run.known, warnings=(warning,))
    return Stems(np.concatenate([talk, noise[None]]), found, [*numbered(sources), "noise"])
