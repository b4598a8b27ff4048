"""King's experiments with each talker's true phases (4.4.1, 5.4.2), which only a test can know."""

import numpy as np
import soundfile

import audiosep
from audiosep.algorithms import nmf
from audiosep.dsp.stft import HANN, Stft
from audiosep.models.bases import Dictionary
from audiosep.papers.king import additive, framewise
from audiosep.runtime.arrays import shares
from benchmarks.scores import CORPUS

ACTIVE = 200
"""Of each talker's bases, those that CPLCA keeps in a frame."""


def experiment(clip):
    """For each method, the SDR of King's SIRMAX and SARMAX stems of a `clip` of two talkers."""
    voices = {name: soundfile.read(CORPUS / "voices" / f"{name}.flac") for name in clip.stems}
    bases = [
        audiosep.train_bases(*v, name=n, preset="cmfwisa-published") for n, v in voices.items()
    ]
    talkers = np.stack([soundfile.read(path)[0] for path in clip.stems.values()])
    stft = Stft.lasting(bases[0].window_ms, bases[0].rate, HANN[50])
    truth = stft.forward(talkers)
    level = np.abs(truth.sum(0)).mean()
    x, phases = truth.sum(0) / level, np.exp(1j * np.angle(truth))

    def seeded(divergence):
        atoms = [one.at(stft.frequencies)[:, 0] for one in bases]
        models = [Dictionary(one, np.abs(x).sum(0) / len(atoms)) for one in atoms]
        nmf.fit(np.abs(x), models, beta=divergence, iterations=40)
        return models

    def magnitudes(models):
        return np.stack([model.power() for model in models])

    found = {"NMF": magnitudes(models := seeded(2)) * np.exp(1j * np.angle(x))}
    additive.fit(x, models, phases, additive.Penalties(), iterations=60, fixed_phases=True)
    found["CMFWISA"] = magnitudes(models) * phases

    for model in models:
        model.prune(ACTIVE)
    offsets = np.cumsum([0, *(len(model.atoms) for model in models)])
    problem = framewise.Problem(
        x.T.copy(),
        np.concatenate([model.atoms for model in models]).astype(np.complex64),
        np.arange(len(models)).repeat([model.weights.shape[1] for model in models]),
        np.hstack([model.active + offset for model, offset in zip(models, offsets, strict=False)]),
        np.hstack([model.weights for model in models]),
    )
    settings = {"iterations": 1, "plca_steps": 36, "rng": np.random.default_rng(0)}
    found["CPLCA"] = framewise.fit(problem, phases.swapaxes(1, 2), **settings)[0].swapaxes(1, 2)

    def score(spectra):
        errors = talkers - stft.inverse(level * spectra, talkers.shape[1])
        return np.mean(10 * np.log10((talkers**2).sum(1) / (errors**2).sum(1)))

    return {name: (score(y), score(shares(np.abs(y)) * x)) for name, y in found.items()}
