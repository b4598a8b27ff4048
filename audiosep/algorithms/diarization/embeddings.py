"""Describe each quarter of a second of talk: where it comes from, and what the voice is like.

Where is a signature: the directions of the onsets at all frequencies, less the reverberation's. It
holds the room's early response, so it tells apart talkers whose direct paths are alike. After
Laufer-Goldshtein, Talmon and Gannot, "Source counting and separation based on simplex analysis".
"""

from typing import NamedTuple

import numpy as np

from audiosep.algorithms.diarization.speaker_network import FRAME_SECONDS, listen
from audiosep.algorithms.diarization.weights import SPEECH
from audiosep.algorithms.melody import saliences
from audiosep.dsp.mfcc import mfcc
from audiosep.dsp.smoothing import box, smoothed
from audiosep.dsp.stft import Stft
from audiosep.models.patterns import pitches
from audiosep.runtime.arrays import Complex, Index, Real, adjoint, energy, spread

FRAMES = 8
"""Of a segment. They last 64 ms and overlap by half, so a segment lasts about 256 ms."""

_WINDOW_MS, _CHANNELS = 64, 4
_BANDS_HZ = 200, 700, 2000, 5500
"""A signature outlasts a move of about a wavelength, so each band has its own scale of movement."""

_PITCHES = pitches(65, 400, 3)
_CEPSTRA = 20

_FLOOR_QUANTILE = 0.15
"""Of the time, at least this much is a pause at each frequency."""

_OVER_FLOOR = 20
"""A bin counts half at this multiple of that quantile, which is about 3 times the noise's mean."""

_SMALL = np.float32(1e-9)


class Segments(NamedTuple):
    """Each array has a row for each segment."""

    seconds: Real
    signatures: Real
    """(segment, frequency, feature): sums over the segment's onsets."""
    onsets: Real
    """(segment, frequency): the weight of those sums."""
    timbres: Real
    """(segment, frame, cepstral coefficient), and last the pitch in octaves."""
    voicing: Real
    """(segment, frame): how clear that pitch is, from 0 to 1."""
    voices: Real
    """(segment, dimension): the mean of the speaker network's embeddings where anybody speaks."""
    crowd: Real
    """(segment, 3): its chances that nobody speaks, one person, and more."""
    levels: Real
    """The natural logarithm of the power."""
    speech: Real
    """The logits that a talker is the loudest thing in it."""

    def take(self, rows: Index) -> "Segments":
        return Segments(*(one[rows] for one in self))

    def compared(self, bands: list[slice]) -> tuple[Real, Real]:
        """Inner products (band, segment, other segment) of the signatures, and of their weights.

        Their ratio is how alike two segments' places are. A segment is not compared with itself.
        """
        apart = 1 - np.eye(count := len(self.seconds), dtype=np.float32)

        def products(rows: Real) -> Real:
            flats = [rows[:, band].reshape(count, -1) for band in bands]
            return np.array([flat @ flat.T * apart for flat in flats])

        return products(self.signatures), products(self.onsets)


class SpatialEmbedder:
    """Describes stretches of one recording alike. It learns the reverberation from `audio`."""

    def __init__(self, audio: Real, rate: float) -> None:
        self._stft, self._used = Stft.lasting(_WINDOW_MS, rate), spread(len(audio), _CHANNELS)
        self._band = self._stft.band(_BANDS_HZ[0], _BANDS_HZ[-1])
        self.step = 2 * FRAMES * self._stft.hop
        """Samples in a segment."""
        hertz = self._stft.frequencies[self._band]
        edges = np.searchsorted(hertz, _BANDS_HZ).tolist()
        self.bands = [slice(edges[k], edges[k + 1]) for k in range(len(edges) - 1)]
        self._first = audio, self._spectra(audio)
        unit, _, tail = _directions(self._first[1][:, self._band])
        diffuse = (unit * tail[:, None] @ adjoint(unit)).astype(complex)
        values, vectors = np.linalg.eigh(diffuse)
        scales = np.sqrt(np.abs(values) + 1e-3 * values[:, -1:] + 1e-12)
        self._whiten = adjoint(vectors / scales[:, None]).astype(np.complex64)
        white = self._white(unit)
        self._diffuse = white * tail[:, None] @ adjoint(white) / tail.sum(1)[:, None, None]

    def segments(self, audio: Real) -> Segments:
        """Of `audio` (channel, sample)."""
        segments, features = self.described(audio)
        return segments._replace(speech=SPEECH(features))

    def described(self, audio: Real) -> tuple[Segments, dict[str, Real]]:
        """The segments, and the features from which their `speech` is still to be judged."""
        spectra = self._first[1] if audio is self._first[0] else self._spectra(audio)
        count = spectra.shape[2] // FRAMES
        unit, onset, _ = _directions(spectra[:, self._band])
        white = self._white(unit) * np.sqrt(onset)[:, None]
        white = np.ascontiguousarray(
            white.reshape(*white.shape[:2], count, FRAMES).transpose(2, 0, 1, 3)
        )
        onsets = onset.reshape(-1, count, FRAMES).sum(2).T
        sums = white @ adjoint(white) - onsets[..., None, None] * self._diffuse
        signatures = (sums.real + sums.imag).reshape(*onsets.shape, -1)  # Keeps inner products.

        power = energy(spectra).mean(0) + _SMALL
        floor = np.quantile(power, _FLOOR_QUANTILE, axis=1, keepdims=True).astype(np.float32)
        timbres, voicing = _voices(power, floor, self._stft.frequencies[: len(power)])
        levels = np.log(power[self._band].sum(0).reshape(count, FRAMES).mean(1))
        seconds = (np.arange(count) + 0.5) * self.step / self._stft.rate
        heard = _speakers(audio, self._stft.rate, seconds)
        segments = Segments(
            seconds, signatures, onsets, timbres, voicing, *heard, levels, 0 * levels
        )
        return segments, _speech_features(segments, (power / floor)[self._band], self.bands)

    def _spectra(self, audio: Real) -> Complex:
        """Every other frame, for a whole number of segments."""
        padded = np.pad(audio[self._used], [(0, 0), (0, -audio.shape[1] % self.step)])
        return self._stft.forward(padded, self._band.stop, every=2)[..., 1:-1]

    def _white(self, unit: Complex) -> Complex:
        white = self._whiten @ unit
        return white * (energy(white).sum(1, keepdims=True) + np.float32(1e-12)) ** -0.5


def _directions(spectra: Complex) -> tuple[Complex, Real, Real]:
    """Unit vectors (frequency, channel, time), and how much each bin is an onset, and a tail."""
    power = energy(spectra).mean(0) + _SMALL
    before = np.roll(power, 1, axis=1) + np.roll(power, 2, axis=1)
    floor = np.quantile(power, _FLOOR_QUANTILE, axis=1, keepdims=True).astype(np.float32)
    heard = power / (power + _OVER_FLOOR * floor + 1e-3 * power.mean(1, keepdims=True))
    onset = np.maximum(1 - before / (2 * power), 0) ** 2 * heard
    tail = np.maximum(1 - 4 * power / before, 0) * np.sqrt(heard) + np.float32(1e-6)
    return np.ascontiguousarray((spectra * power**-0.5).swapaxes(0, 1)), onset, tail


def _voices(power: Real, floor: Real, hertz: Real) -> tuple[Real, Real]:
    """`Segments.timbres` and `Segments.voicing`, from what of the `power` rises over the
    `floor`."""
    risen = np.maximum(power - _OVER_FLOOR / 2 * floor, 0) * (hertz[:, None] > _PITCHES[0])
    magnitudes = np.sqrt(risen)
    salience = saliences(magnitudes, hertz, _PITCHES)
    voicing = salience.max(0) / (np.linalg.norm(magnitudes**0.6, axis=0) + _SMALL)
    cepstra = mfcc(power, hertz, _CEPSTRA, lambda bands: 1e-4 * bands.mean(0) + _SMALL)
    timbres = np.vstack([cepstra, np.log2(_PITCHES)[salience.argmax(0)]], dtype=np.float32)
    return timbres.T.reshape(-1, FRAMES, len(timbres)), voicing.reshape(-1, FRAMES)


def _speakers(audio: Real, rate: float, seconds: Real) -> tuple[Real, Real]:
    """`Segments.voices` and `Segments.crowd` in the first channel, for segments at those times."""
    frames = listen(audio, rate)
    crowd = np.exp(frames.crowd)
    firsts = np.round((seconds - seconds[0]) / FRAME_SECONDS).astype(int).clip(max=len(crowd) - 1)
    voices, crowd = (
        np.add.reduceat(one, firsts) for one in (frames.voices * (1 - crowd[:, :1]), crowd)
    )
    counts = crowd.sum(1, keepdims=True)
    return voices / counts, crowd / counts


def _speech_features(segments: Segments, over_floor: Real, bands: list[slice]) -> dict[str, Real]:
    """What tells talk from noise in each segment, and in those around it."""
    levels, count = segments.levels, len(segments.levels)
    rises = np.log(over_floor.reshape(-1, count, FRAMES).mean(2))
    flat, onsets = segments.signatures.reshape(count, -1), segments.onsets
    quiet = levels <= np.quantile(levels, _FLOOR_QUANTILE)
    loud = levels >= np.quantile(levels, 1 - 2 * _FLOOR_QUANTILE)
    likeness = flat @ flat.T / (onsets @ onsets.T + 10) * (1 - np.eye(count, dtype=np.float32))
    features = {
        "level": np.maximum(levels - np.quantile(levels, 0.9), -8),
        "rise": np.minimum(levels - np.quantile(levels, _FLOOR_QUANTILE / 2), 8),
        "voicing": segments.voicing.mean(1),
        "nobody speaks": segments.crowd[:, 0],
        "like the loud": np.sort(likeness[:, loud])[:, -3:].mean(1) / (likeness.max() + _SMALL),
        "like the quiet": likeness[:, quiet].mean(1) / (likeness.max(1) + _SMALL),
    }
    features |= {
        f"{name} nearby": smoothed(feature, box(2), ends="constant")
        for name, feature in features.items()
    }
    return features | {
        f"rise in band {k + 1}": np.minimum(rises[band].sum(0) / max(len(rises[band]), 1), 8)
        for k, band in enumerate(bands)
    }
