"""What other Python libraries score on the corpus: python -m benchmarks.quality.rivals [SUITE]...

Each runs its usual recipe, and gets the best pairing of its stems with the true ones. The recipes
for `duet` and `exemplar` have the best of 24 and of 6 settings, chosen on those suites.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import librosa
import numpy as np
import pyroomacoustics as pra
import soundfile
from scipy.ndimage import uniform_filter
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import KMeans
from sklearn.decomposition import non_negative_factorization
from threadpoolctl import threadpool_limits

from benchmarks.scores import CORPUS

# A recipe takes spectra (channel, frequency, time), and gives each source's.


def fastmnmf2(x, case):
    return pra.bss.fastmnmf2(x.T, n_src=len(case.true), n_iter=100, mic_index="all").transpose(
        3, 0, 2, 1
    )


def ilrma(x, case):
    y = pra.bss.ilrma(x.T, n_iter=100, proj_back=False).T
    gains = np.einsum("cfn,jfn->jcf", x, y.conj()) / (np.abs(y) ** 2).sum(2)[:, None]
    return gains[..., None] * y[:, None]


def nmf(x, count=None, bases=None):
    """KL-NMF of the magnitudes: activations (time, component) and bases (component, frequency)."""
    start = {"init": "nndsvda"} if bases is None else {"H": bases, "update_H": False}
    count = count or len(bases)
    options = {"solver": "mu", "beta_loss": 1, "random_state": 0}
    return non_negative_factorization(np.abs(x).mean(0).T, n_components=count, **start, **options)[
        :2
    ]


def masked(x, activations, bases, labels, power):
    parts = np.array([(activations * (labels == j) @ bases).T ** power for j in np.unique(labels)])
    return (parts / (parts.sum(0) + 1e-30))[:, None] * x


def grouped_nmf(x, case):
    activations, bases = nmf(x, 16)
    mel = librosa.feature.melspectrogram(S=bases.T, sr=case.rate, n_mels=40, norm=None)
    features = librosa.feature.mfcc(S=np.log(mel / mel.max(0) + 1e-4), n_mfcc=10)[1:].T
    kmeans = KMeans(len(case.true), n_init=30, random_state=0)
    labels = kmeans.fit_predict(features, sample_weight=activations.sum(0) * bases.sum(1))
    return masked(x, activations, bases, labels, 2)


def with_bases(x, each, power):
    labels = np.arange(len(each)).repeat([len(one) for one in each])
    return masked(x, *nmf(x, bases=np.vstack(each)), labels, power)


def trained_nmf(x, case):
    voices = [spectra(CORPUS / "voices" / f"{name}.flac") for name in case.true]
    return with_bases(x, [nmf(voice, 40)[1] for voice in voices], 2)


def exemplar_nmf(x, case):
    return with_bases(x, [nmf(spectra(case.folder / "exemplar.flac"), 40)[1], nmf(x, 4)[1]], 1)


def nearest_neighbours(x, case):
    size, width = np.abs(x).mean(0), int(librosa.time_to_frames(2, sr=case.rate))
    rest = librosa.decompose.nn_filter(size, aggregate=np.median, metric="cosine", width=width)
    rest = np.minimum(size, rest)
    voice = librosa.util.softmask(size - rest, 2 * rest, power=2) * (hertz(case) > 100) * x
    return np.array([voice, x - voice])


def hpss(x, case):
    voice, rest = nearest_neighbours(x, case)
    harmonic, drums = librosa.decompose.hpss(rest)
    return np.array([voice, drums, harmonic * (low := hertz(case) < 200), harmonic * ~low])


def subtraction(x, case):
    power = uniform_filter(np.abs(x) ** 2, (1, 3, 3))
    speech = np.maximum(1 - 2 * np.median(power, 2, keepdims=True) / (power + 1e-30), 0) * x
    return np.array([speech, x - speech])


FASTMNMF2, FILTER = (
    ("FastMNMF2", fastmnmf2),
    ("librosa's nearest-neighbour filter", nearest_neighbours),
)
RIVALS = {
    **dict.fromkeys(["panned-speech", "panned-music", "room-speech", "room-music"], FASTMNMF2),
    "pair": ("ILRMA", ilrma),
    "array": FASTMNMF2,
    "duet": ("scikit-learn's NMF, grouped by MFCC", grouped_nmf),
    "vocals": FILTER,
    "songs": FILTER,
    "band": ("librosa's filter, then its HPSS", hpss),
    "denoise": ("Spectral subtraction", subtraction),
    "talkers": ("scikit-learn's NMF, 40 bases each", trained_nmf),
    "exemplar": ("scikit-learn's NMF, with the exemplar's bases", exemplar_nmf),
}


class Case:
    def __init__(self, folder):
        self.folder, self.rate = folder, soundfile.info(folder / "mixture.wav").samplerate
        self.true = {path.stem: read(path) for path in sorted(folder.glob("ref/*.flac"))}


def read(path):
    return soundfile.read(path, always_2d=True)[0].T


def spectra(path):
    return librosa.stft(read(path))


def hertz(case):
    return librosa.fft_frequencies(sr=case.rate)[:, None]


def score_case(folder):
    case, (_, recipe) = Case(folder), RIVALS[folder.parent.name]
    true = np.array(list(case.true.values()))
    np.random.seed(0)  # noqa: NPY002 (pyroomacoustics draws from the global generator)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        stems = librosa.istft(recipe(spectra(folder / "mixture.wav"), case), length=true.shape[2])
    sdr = np.array(
        [[10 * np.log10(np.sum(s**2) / np.sum((s - e) ** 2)) for e in stems] for s in true]
    )
    return sdr[linear_sum_assignment(sdr, maximize=True)].mean()


def score_rival(suite):
    """The scoreboard's figure."""
    with ProcessPoolExecutor() as pool:
        return np.mean(list(pool.map(score_case, sorted((CORPUS / suite).iterdir()))))


if __name__ == "__main__":
    for suite in sys.argv[1:] or RIVALS:
        print(f"{suite}: {RIVALS[suite][0]}, {score_rival(suite):.2f} dB", flush=True)
