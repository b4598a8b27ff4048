"""Build a source's chain of factors from its description in a preset."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from audiosep.dsp.bands import Bands
from audiosep.dsp.stft import Stft
from audiosep.errors import PresetError
from audiosep.models import patterns
from audiosep.models.bases import Bases
from audiosep.papers.fasst import time_patterns
from audiosep.papers.fasst.chain import Factor, Matrix, Part
from audiosep.preset.matrices import read_matrix
from audiosep.preset.schema import fasst as schema
from audiosep.runtime.arrays import Index, Real

_USUAL_SIZE = 8

_VALLEY = 0.1
"""A comb that is a state has this part of its mean everywhere. It sounds alone, so under
Itakura-Saito whatever lay in deeper valleys would choose the pitch and set the gain."""

_IN_TIME = {
    "decay": time_patterns.decay,
    "half-gaussian": time_patterns.half_gaussian,
    "impulse": time_patterns.impulse,
    "block": time_patterns.block,
}


class _Piece(NamedTuple):
    """Some columns of `W` or `U`, or some rows of `G` or `H`."""

    values: Matrix
    adaptive: Any
    groups: Index | None = None
    """For columns of `W`, those with equal numbers may be combined by a grouped `U`."""


@dataclass(frozen=True)
class Builder:
    """Makes factors for one recording's grid."""

    stft: Stft
    bands: Bands
    frames: int
    rng: np.random.Generator
    bases: Bases | None = None
    name: str = ""
    """The source's, as in a saved model."""

    def part(self, table: schema.Product, key: str) -> Part | None:
        """The excitation or filter at `key`, or `None` if all its factors are left out."""
        spectral, temporal, prefix = [], [], "filter." * key.endswith(".filter")
        rows, above = self.bands.count, "the number of frequencies"
        columns, after = self.frames, "the number of frames"
        if table.H.start != ("none",):
            pieces = [self._temporal(table.H, name, f"{key}.H") for name in table.H.start]
            temporal.append(_join(pieces, table.H, f"{prefix}H"))
            columns, after = temporal[0].matrix.shape[0], f"the rows of '{key}.H'"
        bridged = table.G.start != "none"

        groups: Index = np.arange(rows)
        if table.W.start != ("none",):
            last = not bridged and table.U.start == "none"
            size = _size(table.W.size, columns if last else _USUAL_SIZE)
            pieces = [self._spectral(table.W, name, size, f"{key}.W") for name in table.W.start]
            if table.G.constraint != "none":
                pieces = list(map(_filled, pieces, table.W.start))
            spectral.append(_join(pieces, table.W, f"{prefix}W"))
            groups = _number(pieces)
            rows, above = len(groups), f"the columns of '{key}.W'"
        if table.U.start != "none":
            size = _size(table.U.size, _USUAL_SIZE if bridged else columns)
            piece = self._inner(table.U, (rows, size), f"{key}.U", above, groups)
            spectral.append(_join([piece], table.U, f"{prefix}U"))
            rows, above = piece.values.shape[1], f"the columns of '{key}.U'"
        if bridged:
            piece = self._inner(table.G, (rows, columns), f"{key}.G", above, groups)
            _require(piece.values.shape[1], columns, f"the columns of '{key}.G'", after)
            temporal.insert(0, _join([piece], table.G, f"{prefix}G"))
        elif spectral or temporal:
            _require(rows, columns, above, f"{after}, since '{key}.G' is left out")
        return Part(spectral, temporal) if spectral or temporal else None

    def _spectral(self, table: schema.FactorW, name: str, size: int, key: str) -> _Piece:
        hertz, rows = self.stft.frequencies, self.bands.count
        if name == "random":
            return _Piece(self._random(rows, size), True, np.arange(size))
        if name == "file":
            values, adaptive = self._read(table, key)
            _require(len(values), rows, f"the rows of '{key}.file'", "the number of frequencies")
            return _Piece(values, adaptive, np.arange(values.shape[1]))
        if name == "harmonic":
            notes = patterns.pitches(table.low_hz, table.high_hz, table.per_semitone)
            spectra = patterns.harmonic(hertz, notes, table.bands, table.slope_db)
            groups = np.arange(len(notes)).repeat(table.bands)
        elif name == "bases":
            if self.bases is None:
                raise PresetError(f"'{key}.start' needs --bases with this source's name.")
            own = self.bases.at(hertz)
            spectra = own[:, own.shape[1] // 2].T ** (2 / self.bases.exponent) + 1e-8
            groups = np.arange(spectra.shape[1])
        else:
            shapes = {"noise": patterns.noise, "drums": patterns.drums}
            spectra = patterns.smooth(hertz, size) if name == "smooth" else shapes[name](hertz)
            groups = np.arange(spectra.shape[1])
        return _Piece(patterns.unit_mean(self.bands.pool(spectra)), False, groups)

    def _temporal(self, table: schema.FactorH, name: str, key: str) -> _Piece:
        if name == "random":
            return _Piece(self._random(_size(table.size, _USUAL_SIZE), self.frames), True)
        if name == "file":
            values, adaptive = self._read(table, key)
            _require(values.shape[1], self.frames, f"the columns of '{key}.file'", "the frames")
            return _Piece(values, adaptive)
        if name == "constant":
            return _Piece(np.ones((1, self.frames)), False)
        length = table.length_ms / 1000 * self.stft.rate / self.stft.hop
        return _Piece(_IN_TIME[name](self.frames, length), False)

    def _inner(
        self,
        table: schema.FactorU | schema.FactorG,
        shape: tuple[int, int],
        key: str,
        above: str,
        groups: Index,
    ) -> _Piece:
        if table.start == "file":
            values, adaptive = self._read(table, key)
            _require(len(values), shape[0], f"the rows of '{key}.file'", above)
            return _Piece(values, adaptive)
        if table.start == "grouped":
            weights = self._random(1, len(groups))[0]
            return _Piece(sparse.csr_array((weights, (np.arange(len(groups)), groups))), True)
        return _Piece(self._random(*shape), True)

    def _read(self, table: schema.FactorTable, key: str) -> tuple[Real, Any]:
        hertz = self.bands.pool(self.stft.frequencies)
        return read_matrix(table.file, key, table.of or self.name, hertz)

    def _random(self, rows: int, columns: int) -> Real:
        return self.rng.random((rows, columns), np.float32) + np.float32(0.5)


def _filled(piece: _Piece, start: str) -> _Piece:
    return piece._replace(values=piece.values + _VALLEY) if start == "harmonic" else piece


def _size(setting: int | str, otherwise: int) -> int:
    return setting if isinstance(setting, int) else otherwise


def _number(pieces: list[_Piece]) -> Index:
    """The pieces' groups, numbered on from one piece to the next."""
    groups = np.zeros(0, int)
    for piece in pieces:
        assert piece.groups is not None
        groups = np.concatenate([groups, piece.groups + groups.max(initial=-1) + 1])
    return groups


def _join(pieces: list[_Piece], table: schema.FactorTable, name: str) -> Factor:
    axis = int(name[-1] in "WU")
    values = (sparse.hstack if axis else sparse.vstack)(
        [sparse.csr_array(p.values) for p in pieces]
    )
    if table.adaptive != "auto":
        return Factor.of(values, table.adaptive, name)
    if all(piece.adaptive is False for piece in pieces):  # Spare a dense matrix of flags.
        return Factor.of(values, False, name)
    flags = [np.broadcast_to(piece.adaptive, piece.values.shape) for piece in pieces]
    return Factor.of(values, np.concatenate(flags, axis), name)


def _require(size: int, other: int, what: str, against: str) -> None:
    if size != other:
        raise PresetError(f"shapes do not chain: {what} ({size}) must equal {against} ({other}).")
