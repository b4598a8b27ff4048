"""The mask network in PyTorch. `audiosep.algorithms.mask_network` runs its weights without it.

Arrays run (example, row, time, channel) throughout.
"""

import torch
from torch import nn
from torch.nn import functional

FINE, COARSE, HIDDEN = 32, 64, 32
"""Channels of a patch, of a band, and of each direction of an LSTM."""

PATCH_ROWS, PATCH_FRAMES, BAND_PATCHES = 4, 2, 4


def fold(x, rows, frames):
    """Take so many neighbouring cells together, as channels."""
    n, f, t, c = x.shape
    x = x.reshape(n, f // rows, rows, t // frames, frames, c).transpose(2, 3)
    return x.reshape(n, f // rows, t // frames, rows * frames * c)


def unfold(x, rows, frames):
    n, f, t, _ = x.shape
    return x.reshape(n, f, t, rows, frames, -1).transpose(2, 3).reshape(n, f * rows, t * frames, -1)


class Local(nn.Module):
    """A residual convolution over three patches each way."""

    def __init__(self):
        super().__init__()
        self.convolution = nn.Conv2d(FINE, FINE, 3, padding=1)

    def forward(self, x):
        return x + self.convolution(x.relu().permute(0, 3, 1, 2)).permute(0, 2, 3, 1)


class Across(nn.Module):
    """A residual dense layer along the frequencies, which can tie a partial to the others."""

    def __init__(self, patches):
        super().__init__()
        self.weight = nn.Parameter(torch.zeros(patches, patches))

    def forward(self, x):
        return x + (self.weight @ x.relu().flatten(2)).view(x.shape)


class Recurrent(nn.Module):
    """A residual bidirectional LSTM along one `axis`, after a layer norm."""

    def __init__(self, axis):
        super().__init__()
        self.order = (axis, 0, 3 - axis, 3)
        self.lstm = nn.LSTM(COARSE, HIDDEN, bidirectional=True)
        self.out = nn.Linear(2 * HIDDEN, COARSE)

    def forward(self, x):
        steps = functional.layer_norm(x, (COARSE,)).permute(self.order)
        y = self.out(self.lstm(steps.flatten(1, 2))[0]).view(steps.shape)
        return x + y.permute(*map(self.order.index, range(4)))


class MaskNetwork(nn.Module):
    """From `features` for each of `rows` to the logits of so many `masks`."""

    def __init__(self, rows, features, masks):
        super().__init__()
        patches, cells = rows // PATCH_ROWS, PATCH_ROWS * PATCH_FRAMES
        self.embed = nn.Linear(cells * features, FINE, bias=False)
        self.patch_place = nn.Parameter(torch.zeros(patches, 1, FINE))
        self.encoder = nn.Sequential(Local(), Across(patches), Local())
        self.down = nn.Linear(BAND_PATCHES * FINE, COARSE, bias=False)
        self.band_place = nn.Parameter(torch.zeros(patches // BAND_PATCHES, 1, COARSE))
        self.core = nn.Sequential(Recurrent(2), Recurrent(1), Recurrent(2), Recurrent(1))
        self.up = nn.Linear(COARSE, 2 * BAND_PATCHES * FINE)
        self.decoder = nn.Sequential(Local(), Across(patches), Local())
        self.head = nn.Linear(FINE, cells * masks)

    def start_from(self, other):
        """Take the state of an `other`, which may have fewer features, or other masks."""
        cells = PATCH_ROWS * PATCH_FRAMES
        known = other["embed.weight"].view(FINE, cells, -1)
        more = self.embed.in_features // cells - known.shape[2]
        state = other | {"embed.weight": functional.pad(known, (0, more)).flatten(1)}
        if len(other["head.bias"]) != self.head.out_features:
            state |= {"head.weight": self.head.weight, "head.bias": self.head.bias}
        self.load_state_dict(state)

    def forward(self, features):
        x = self.embed(fold(features, PATCH_ROWS, PATCH_FRAMES))
        x = self.encoder(x + self.patch_place.to(x.dtype))
        bands = self.down(fold(x, BAND_PATCHES, 1))
        bands = self.up(self.core(bands + self.band_place.to(x.dtype)))
        gate, shift = (unfold(half, BAND_PATCHES, 1) for half in bands.chunk(2, -1))
        x = self.decoder(torch.addcmul(shift, x, gate.sigmoid()))
        return unfold(self.head(x), PATCH_ROWS, PATCH_FRAMES)
