"""The features that each small network takes, of one fixed signal.

They are stored with the weights. If they come out otherwise later, the weights are stale.
"""

from functools import cache

import numpy as np
from scipy.signal import fftconvolve, lfilter

from audiosep.algorithms.diarization.clustering import Affinities, movement
from audiosep.algorithms.diarization.embeddings import SpatialEmbedder
from audiosep.algorithms.diarization.sections import Diarization
from audiosep.algorithms.diarization.speaker_network import listen
from audiosep.algorithms.diarization.vad import activity_features
from audiosep.algorithms.diarization.voice_groups import Windows
from audiosep.algorithms.mlp import Network
from audiosep.algorithms.panning import delayed_share
from audiosep.algorithms.tdoa import TdoaSearch
from audiosep.starts.spacing import spacing
from audiosep.tasks.reverb.analysis import analyse
from audiosep.tasks.room.at_once import path_features, scene_features
from audiosep.tasks.room.walks import Walks
from audiosep.tasks.speech.or_song import musicality

_RATE, _SECONDS = 16_000, 6


@cache
def _signal():
    """Two buzzing voices take turns before two microphones. NumPy never changes this generator."""
    rng, time = np.random.RandomState(0), np.arange(_SECONDS * _RATE) / _RATE
    audio = 1e-3 * rng.standard_normal((2, len(time)))
    for k, delay in enumerate((3, -5)):
        pitch = (120 + 80 * k) * (1 + 0.1 * np.sin(5 * time + k))
        pulses = np.diff(np.floor(np.cumsum(pitch) / _RATE), prepend=0)
        syllables = np.maximum(np.sin((21 + 4 * k) * time), 0) * (np.sin(2.2 * time + 3 * k) > 0)
        voice = lfilter([1], [1, -0.8], pulses + 0.02 * rng.standard_normal(len(time))) * syllables
        room = 0.015 * rng.standard_normal((2, 5000)) * np.exp(-np.arange(5000) / 900)
        room[[0, 1], [10, 10 + delay]] = 1
        audio += fftconvolve(voice[None], room, axes=1)[:, : len(time)] / (1 + k / 2)
    return np.float32(audio / audio.std())


def _routes():
    return {
        "SPACED": spacing(_signal(), _RATE, delayed_share(_signal(), _RATE)),
        "SPOKEN": musicality(_signal(), _RATE),
    }


def _reverb():
    features = analyse(_signal(), _RATE).evidence.of_bins(slice(None))
    return dict.fromkeys(["LEFT", "TAIL", "DRY", "FUTILE"], features)


def _room():
    """What one network would tell the next is fixed here, so that no probe depends on weights."""
    embedder, search = SpatialEmbedder(_signal(), _RATE), TdoaSearch(_signal(), _RATE)
    segments, speech = embedder.described(_signal())
    segments = segments._replace(speech=speech["level"] + 2)
    leads = np.floor(segments.seconds * 2.2 / np.pi) % 2 == np.arange(2)[:, None]
    groups = np.vstack([leads & (segments.seconds < 2), leads & (segments.seconds >= 2)])
    affinities, by_rank = Affinities(segments, embedder.bands), Network({"rank": [-2], "bias": [2]})
    pairs = affinities.features(groups)
    talk = Diarization([], None, [], 0.25)
    scene = scene_features(search, segments, Walks(search), talk, by_rank)
    return {
        "SPEECH": speech,
        "SAME": pairs,
        "REAL": affinities.standing(groups, pairs["place"] - 9 * np.eye(len(groups))),
        "MOVES": movement(segments, embedder.bands),
        "PRESENT": activity_features(segments, leads, embedder.bands),
        "PATH": {name: one[:2] for name, one in path_features(search.ranked).items()},
        "AT_ONCE": scene,
        "WALKING": scene,
    }


def _voices():
    frames = listen(_signal(), _RATE)
    windows = Windows(frames._replace(crowd=0 * frames.crowd))  # As if one person spoke throughout.
    thirds = np.arange(len(windows.voices)) * 3 // len(windows.voices)
    return {"ONE_PERSON": windows.features(thirds == np.arange(3)[:, None])}


@cache
def _features():
    return _routes() | _reverb() | _room() | _voices()


def probe(name: str, network: Network) -> list[float]:
    """For each feature that the `network` of that name takes: its mean plus its deviation."""
    *taken, _ = network.weights
    return [float(np.mean(x) + np.std(x)) for x in (_features()[name][one] for one in taken)]
