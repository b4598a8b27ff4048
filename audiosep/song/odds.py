"""The power of a singer against that of the accompaniment, fitted to one recording.

The ratio is a product, so its logarithm is a sum: of what the cues say about a bin, and of the
voice's spectrum, level and place. Those are estimated from one Wiener filter, and give the next.
The weights below are in these natural log odds.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, grey_opening

from audiosep.runtime.arrays import TINY, Real
from audiosep.song.spectrogram import Spectrogram, beyond
from audiosep.song.stereo import Image
from audiosep.song.voice_cues import Cues, Partials

_NOTE_MS, _WORD_MS, _PHRASE_MS, _SECTION_MS = 60, 200, 1000, 5000
_FORMANTS_HZ = (700, 4000)
_ROUNDS = 2

_SPAN = 12
"""The log odds between a vote of 0 and a vote of 1, on the scale of the key `threshold`."""

_NOVEL = 0.4
"""The share of a usual bin that is not repeated."""

_FAINT_DB = -10
"""A melody further under the mixture is as likely to be an instrument's as a voice's."""

_SILENT_DB, _ALONE_DB = -26, -23
"""Where the voice, or the accompaniment, is no more than what leaks from the other."""


def voice_share(cues: Cues, partials: Partials, rough: Real, novel: Real | None) -> Real:
    """The voice's Wiener filter, from a `rough` one and the share of each bin that is `novel`."""
    view, settings, magnitudes = cues.view, cues.settings, cues.view.magnitudes
    fixed, glides = _evidence(cues, partials), _glides(partials.melody.pitch)
    if novel is not None:
        fixed += _surprise(view, novel, (1 - rough) * magnitudes * cues.in_range)
    image = Image(view.spectra) if len(view.spectra) > 1 else None
    heard, share = gaussian_filter1d(magnitudes, 1, axis=0), rough
    for _ in range(_ROUNDS):
        voice, rest = share * magnitudes, (1 - share) * magnitudes
        odds = fixed + 3 * view.mean(gaussian_filter1d(voice, 1, axis=0), heard, _PHRASE_MS)
        odds += _level(view, voice, rest * cues.in_range, glides)
        if image:
            odds += 0.7 * image.favours(share, magnitudes)
        odds = settings.sharpness * (odds / _SPAN - settings.threshold)
        share = (0.5 + 0.5 * np.tanh(odds / 2)) * cues.in_range
    return share


def presence(cues: Cues, partials: Partials, share: Real) -> tuple[Real, Real]:
    """Whether there is a voice in each frame, and whether an accompaniment, from 0 to 1."""
    view, power = cues.view, cues.view.magnitudes**2
    voice, rest, total = (share**2 * power).sum(0), ((1 - share) ** 2 * power).sum(0), power.sum(0)
    in_range = (power * cues.in_range).sum(0)
    sure = 0.5 + 0.5 * beyond(view.mean(voice, in_range, 3 * _PHRASE_MS), _FAINT_DB)
    sung = view.mean(voice, in_range, _PHRASE_MS)
    # A melody that never bends must be 20 dB louder to be believed.
    bends = np.minimum(_glides(partials.melody.pitch) / 0.3, 1)
    sung *= (view.mean(voice * bends, voice, 2 * _PHRASE_MS) + 0.1) ** 2

    # An accompaniment is heard when the singer breathes. But bands stop too, so that only counts
    # for 10 dB.
    played, ones = view.mean(rest, total, 2 * _PHRASE_MS), np.ones_like(total)
    pauses = grey_opening(view.mean(total, ones, _NOTE_MS), round(view.frames(2 * _SECTION_MS)))
    pauses /= view.mean(total, ones, 2 * _PHRASE_MS) + TINY
    played = np.clip(pauses, played / 10, played)
    return sure * beyond(sung, _SILENT_DB), beyond(played, _ALONE_DB)


def _evidence(cues: Cues, partials: Partials) -> Real:
    """The log odds that do not depend on the fit."""
    view, magnitudes, melody = cues.view, cues.view.magnitudes, partials.melody
    odds = 2.5 * partials.unexplained + 0.5 * partials.comb - view.above(3000, 4) - 1.45
    odds -= np.float32(1.5) * (view.stft.frequencies[:, None] < 0.75 * melody.pitch)
    # A partial wavers more than what lies around it; a strike takes its surroundings along.
    odds += 5.5 * cues.wavering - 5 * view.blur(cues.wavering, 2, 2)

    # The more of the sound is a clear, wavering melody, the louder the voice is.
    power = magnitudes**2
    sung = (power * cues.wavering * cues.enhanced * partials.comb).sum(0)
    clear = view.mean(melody.salience, np.ones_like(sung), _PHRASE_MS / 2)
    return odds + 3 * view.mean(sung, power.sum(0), _SECTION_MS) + clear


def _surprise(view: Spectrogram, novel: Real, rest: Real) -> Real:
    """The log odds from being `novel`. They count as far as the `rest` of the sound does repeat."""
    unrepeated = view.mean((rest * novel).sum(0), rest.sum(0), _PHRASE_MS)
    weight = 2.5 * np.maximum(2 * _NOVEL - unrepeated, 0)
    return weight * np.log((view.blur(novel, 1, 1.5) + 0.03) / (_NOVEL + 0.03))


def _glides(pitch: Real) -> Real:
    """Semitones moved in each frame, leaps aside. Keys and frets allow none."""
    padded = np.pad(pitch, 1, "edge")
    semitones = 6 * np.abs(np.log2(padded[2:] / padded[:-2]))
    return np.where(semitones < 0.95, semitones, 0).astype(np.float32)


def _level(view: Spectrogram, voice: Real, rest: Real, glides: Real) -> Real:
    """The log odds of a voice in each frame, from the magnitudes that each source has so far."""
    level, ones = voice.sum(0), np.ones_like(glides)
    now = view.mean(level, ones, _WORD_MS)
    usual, backing = (view.mean(one, ones, 2 * _SECTION_MS) + TINY for one in (level, rest.sum(0)))
    formants = view.mean(voice[view.stft.band(*_FORMANTS_HZ)].sum(0), level, _SECTION_MS)
    gliding = view.mean(level * (glides > 0), level, _NOTE_MS)
    return 2 * np.log10(now / usual + now / backing + 1e-3) + 1.5 * formants + gliding
