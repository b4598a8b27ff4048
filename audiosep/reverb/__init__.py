"""Late reverberation, which `prediction` finds from the past."""

from audiosep.reverb.prediction import prediction_error, principal_components
from audiosep.runtime.arrays import Real
from audiosep.transforms.stft import Stft

_WINDOW_MS, _DELAY = 60, 4
_MOST_SOURCES = 8
_TAPS = 40, 30, 22, 18, 15, 12, 11, 10
"""For each number of microphones."""
_FRAMES_A_TAP = 8


def late_reverberation(audio: Real, rate: float) -> Real:
    """That of `audio` (channel, sample), in the same shape."""
    stft = Stft.lasting(_WINDOW_MS, rate)
    spectra = stft.forward(audio)
    sources = principal_components(spectra, _MOST_SOURCES)
    taps = min(_TAPS[len(sources) - 1], spectra.shape[2] // (_FRAMES_A_TAP * len(sources)) + 1)
    floor = 1e-3 if len(audio) > 1 else 1e-1
    spectra -= prediction_error(
        spectra, taps=taps, delay=_DELAY, iterations=3, floor=floor, sources=sources
    )
    return stft.inverse(spectra, audio.shape[1])
