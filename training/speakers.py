"""The speaker network: its layers in PyTorch, what it is taught on, and its loss.

A batch has two takes of each of its voices. Every frame must pick, among the mean embeddings of the
other takes, those who speak in it: the prototypical loss of Chung and others, "In defence of metric
learning for speaker recognition", frame by frame. It must also say how many speak.
"""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from audiosep import weights
from audiosep.algorithms.diarization import speaker_network as shipped
from audiosep.algorithms.diarization.speaker_network import STEP, features
from audiosep.dsp.smoothing import closed
from training.simulate.effects import band, between, equaliser, level, needed, room, shaped, unit
from training.simulate.noises import noise
from training.simulate.speech import music
from training.stock import RATE, Stock
from training.trainer import train

FINE, WIDE, DIMENSIONS = 32, 128, 64
VOICES, FRAMES, STEPS = 36, 64, 7000
_SAMPLES = FRAMES * STEP

_NAMELESS = 6
"""So many of the voices are one long clip by nobody known, whose halves are the takes."""


class SpeakerNetwork(nn.Module):
    def __init__(self):
        super().__init__()
        self.first = nn.Conv2d(shipped.PATCH_BANDS * shipped.PATCH_SPECTRA, FINE, 3, padding=1)
        self.second = nn.Conv2d(FINE, FINE, 3, padding=1)
        self.gather = nn.Linear(shipped.BANDS // shipped.PATCH_BANDS * FINE, WIDE)
        self.delays = nn.ModuleList(nn.Linear(3 * WIDE, WIDE) for _ in shipped.DILATIONS)
        self.mixes = nn.ModuleList(nn.Linear(WIDE, WIDE) for _ in shipped.DILATIONS)
        self.head = nn.Linear(WIDE, 3 + DIMENSIONS)

    def forward(self, patches):
        """From (example, frame, patch, cell) to the crowd's logits and the embeddings."""
        x = self.first(patches.permute(0, 3, 1, 2)).relu()
        x = self.gather((x + self.second(x).relu()).permute(0, 2, 3, 1).flatten(2))
        for lag, delay, mix in zip(shipped.DILATIONS, self.delays, self.mixes, strict=True):
            padded = functional.pad(functional.layer_norm(x, (WIDE,)), (0, 0, lag, lag))
            around = [padded[:, : -2 * lag], padded[:, lag:-lag], padded[:, 2 * lag :]]
            x = x + mix(delay(torch.cat(around, 2)).relu())
        return self.head(functional.layer_norm(x, (WIDE,))).float().split([3, DIMENSIONS], 2)


def nameless(stock):
    """The long clips of clean speech by nobody known."""
    clips = (clip for _, some in stock.sets["speech"].values() for clip in some)
    return [audio[0, 0] for audio, who, _ in clips if not who and audio.shape[2] > 2.4 * RATE]


def _said(clips, size, rng):
    """Up to `size` samples, from anywhere in these `clips` as they follow each other."""
    parts, length = [], 0
    for clip in clips:
        parts.append(clip)
        if (length := length + len(clip)) > size:
            break
    return np.concatenate(parts)[rng.integers(max(length - size, 0) + 1) :][:size]


def speaking(dry):
    """For each frame of one clean voice, whether it speaks. A stop or a breath is no pause."""
    power = np.square(dry[: len(dry) // STEP * STEP]).reshape(-1, STEP).mean(1)
    return closed((power > 2e-3 * power.max()).astype(np.float32), 3)


class Scenes:
    """Draws batches. Rooms and noises are made once, since they take longer than a step."""

    def __init__(self, stock, rng, variety):
        self.stock, self.nameless = stock, nameless(stock)
        self.rooms = [
            room(rng, stock, _SAMPLES, 1, rng.uniform(0.15, 0.8), rng.uniform(-18, 7))[0]
            for _ in range(variety)
        ]
        self.noises = [
            (music if rng.random() < 0.15 else noise)(stock, rng, _SAMPLES) for _ in range(variety)
        ]
        self.colours = [equaliser(rng, _SAMPLES, 1.3) for _ in range(variety)]

    def _takes(self, clips, shared, rng):
        """Two takes by one voice, and when each speaks."""

        def any_of(bank):
            return bank[rng.integers(len(bank))]

        speed, colour, place = between(rng, 0.8, 1.15), any_of(self.colours), any_of(self.rooms)
        for some in np.array_split(rng.permutation(len(clips))[:8], 2):
            dry = np.zeros(needed(_SAMPLES, speed * between(rng, 0.975, 1.025)), np.float32)
            size = int(len(dry) * min(rng.uniform(0.3, 1.5), 1))
            said = _said((clips[k] for k in some), size, rng)
            dry[: len(said)] = said
            dry = np.roll(dry, rng.integers(len(dry)))
            place = any_of(self.rooms) if rng.random() < 0.6 else place
            take = shaped(dry, _SAMPLES, shared * colour * any_of(self.colours) * place)
            active = speaking(dry[np.arange(0, _SAMPLES) * len(dry) // _SAMPLES])
            yield unit(take) * np.float32(np.sqrt(active.mean())), active

    def batch(self, rng):
        """Features (take and voice, ...), and who speaks (take, voice, frame, voice)."""
        voices = self.stock.people(VOICES - _NAMELESS, rng, together=2)
        chosen = rng.permutation(len(self.nameless))[:_NAMELESS]
        voices += [np.array_split(self.nameless[k], 2) for k in chosen]
        shared = equaliser(rng, _SAMPLES, 2.5, rng.normal(-0.5, 1))
        line = band(_SAMPLES, between(rng, 30, 300), rng.choice([3500, 4000, 5500, 7000]))
        narrow = rng.random() < 0.15
        takes = [list(self._takes(clips, shared, rng)) for clips in voices]
        audio = np.zeros((2, count := len(voices), _SAMPLES), np.float32)
        who = np.zeros((2, count, FRAMES, count), np.float32)
        for k, j in np.ndindex(2, count):
            gain, other = rng.uniform(-14, 6), (j + rng.integers(1, count)) % count
            audio[k, j], who[k, j, :, j] = level(gain) * takes[j][k][0], takes[j][k][1]
            if rng.random() < 0.45:
                (sound, active), shift = takes[other][k], rng.integers(FRAMES)
                audio[k, j] += level(gain + rng.normal(0, 5)) * np.roll(sound, shift * STEP)
                who[k, j, :, other] = np.roll(active, shift)
            bed = np.roll(self.noises[rng.integers(len(self.noises))], rng.integers(_SAMPLES))
            audio[k, j] += level(gain - rng.uniform(3, 42)) * bed
        beds = rng.integers(len(self.noises), size=4)  # These have no voice at all.
        alone = [level(rng.uniform(-25, 5)) * self.noises[k] for k in beds]
        audio = np.concatenate([*audio, alone], dtype=np.float32)
        if narrow:
            audio = shaped(audio, _SAMPLES, line)
        return torch.from_numpy(features(audio)), torch.from_numpy(who)


def errors(network, patches, who):
    """Cross entropies: of the crowd, of each frame's voices, and of whole takes' voices."""
    with torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported()):
        crowd, voices = network(patches)
    heads, count = who.sum(3), who.shape[1]
    wanted = functional.pad(heads.flatten(), (0, crowd[..., 0].numel() - heads.numel())).long()
    voices = voices[: 2 * count].unflatten(0, (2, count))
    own = who.diagonal(dim1=1, dim2=3).transpose(1, 2)
    means = functional.normalize(
        (voices * (own * heads.clamp(min=1) ** -4)[..., None]).sum(2), dim=2
    )
    logits = torch.einsum("kjtd,kvd->kjtv", voices, means.flip(0)).log_softmax(3)
    frames = -((logits * who).sum(3) / heads.clamp(min=1)).sum() / (heads > 0).sum()
    table, same = 12 * means[0] @ means[1].T, torch.arange(count)
    takes = (functional.cross_entropy(table, same) + functional.cross_entropy(table.T, same)) / 2
    return functional.cross_entropy(crowd.flatten(0, 1), wanted), frames, takes


def trained(root, checkpoint, steps=STEPS):
    """The network, and the seconds of its training."""
    rng = np.random.default_rng(0)
    scenes, kept = Scenes(Stock(root), rng, 2500), Scenes(Stock(root, "validation"), rng, 60)
    judged = [kept.batch(rng) for _ in range(6)]
    torch.manual_seed(0)
    network = SpeakerNetwork()

    def loss(rng):
        crowd, frames, takes = errors(network, *scenes.batch(rng))
        return 2.5 * crowd + frames + 0.5 * takes

    def validate():
        means = np.mean([errors(network, *one) for one in judged], 0)
        return "validation: crowd {:.3f}, frames {:.3f}, takes {:.3f}".format(*means)

    return network, train(network, loss, validate, steps=steps, rate=4e-3, checkpoint=checkpoint)


def refit(root):
    """Train the network, and rewrite its weights."""
    state = trained(root, root / "speakers.pt")[0].state_dict()
    halved = {name: value.half() for name, value in state.items()}
    np.savez(weights.FOLDER / "speakers.npz", format=weights.FORMAT, **halved)
