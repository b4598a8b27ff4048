"""Keys of the method `fasst`."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal

from msgspec import Meta, field

from audiosep.preset.schema.base import (
    MAX_SOURCES,
    NAME,
    Preset,
    RoughShare,
    Smoothing,
    Table,
    Window,
    bytes_per_sample,
    key,
)
from audiosep.preset.schema.gaussian import GaussianFilter, GemFit, Spatial
from audiosep.preset.schema.nmf2d_model import CUES, Cue

NAMED_STARTS = ("vocals", "band", "denoise", "drums")

OptionalName = Annotated[str, Meta(pattern=rf"^({NAME})?\Z")]
Size = Annotated[int, Meta(ge=1, le=10_000)] | Literal["auto"]
Pitch = Annotated[float, Meta(ge=10, le=10_000)]


class FactorTable(Table, frozen=True):
    adaptive: Annotated[
        bool | Literal["auto"],
        key("Whether it is fitted. With auto, random parts are, and patterns are not."),
    ] = "auto"
    file: Annotated[str, key("The .npy or .npz for the start file, relative to the preset.")] = ""
    of: Annotated[
        str, key("If the file is a saved model, its source to take; by default this one's name.")
    ] = ""


class FactorW(FactorTable, frozen=True):
    start: Annotated[
        tuple[
            Literal["none", "random", "file", "bases", "harmonic", "smooth", "noise", "drums"], ...
        ],
        key("Spectral patterns, side by side.", min_length=1),
    ] = ("none",)
    size: Annotated[Size, key("Random or smooth patterns; auto is 8, or what chains.")] = "auto"
    low_hz: Annotated[Pitch, key("The lowest harmonic pitch.")] = 77.8
    high_hz: Annotated[Pitch, key("The highest harmonic pitch.")] = 1397.0
    per_semitone: Annotated[int, key("Pitches in a semitone.", ge=1, le=20)] = 1
    bands: Annotated[int, key("Narrowband patterns for each pitch.", ge=1, le=40)] = 6
    slope_db: Annotated[float, key("Fall of the partials in an octave.", ge=0, le=30)] = 6.0


class FactorU(FactorTable, frozen=True):
    start: Annotated[
        Literal["none", "random", "file", "grouped"],
        key("Weights of the spectral patterns; grouped combines only those of one pitch."),
    ] = "none"
    size: Annotated[Size, key("Random combinations; auto is 8, or what chains.")] = "auto"


class FactorG(FactorTable, frozen=True):
    start: Annotated[
        Literal["none", "random", "file"], key("Weights of the temporal patterns.")
    ] = "none"
    constraint: Annotated[
        Literal["none", "gmm", "gsmm", "hmm", "shmm"],
        key("One pattern at a time; s adds a gain in each frame, and hmm learns transitions."),
    ] = "none"


class FactorH(FactorTable, frozen=True):
    start: Annotated[
        tuple[
            Literal[
                "none", "random", "file", "decay", "half-gaussian", "impulse", "block", "constant"
            ],
            ...,
        ],
        key("Temporal patterns, one above the other.", min_length=1),
    ] = ("none",)
    size: Annotated[Size, key("Random patterns; auto is 8.")] = "auto"
    length_ms: Annotated[
        float, key("Time constant, deviation or length of a pattern.", ge=1, le=60_000)
    ] = 100.0


class Product(Table, frozen=True):
    W: FactorW = FactorW()
    U: FactorU = FactorU()
    G: FactorG = FactorG()
    H: FactorH = FactorH()

    @property
    def starts(self) -> dict[str, tuple[str, ...]]:
        return {"W": self.W.start, "U": (self.U.start,), "G": (self.G.start,), "H": self.H.start}

    def entries(self, bins: float, frames: float, frames_a_second: float) -> float:
        """About how many values its factors hold. Sizes from files count as the usual ones."""
        w, h = self.W, self.H
        w_size, u_size, h_size = (8 if f.size == "auto" else f.size for f in (w, self.U, h))
        notes = 12 * w.per_semitone * math.log2(w.high_hz / w.low_hz) + 1
        widths = {"none": bins, "harmonic": notes * w.bands, "bases": 4000}
        columns = sum(widths.get(start, w_size) for start in w.start)
        groups = columns - ("harmonic" in w.start) * notes * (w.bands - 1)
        combined = {"none": columns, "grouped": groups}.get(self.U.start, u_size)
        heights = {"random": h_size, "file": h_size, "constant": 1}
        rows = sum(heights.get(start, frames) for start in h.start)
        reach = min(6 * h.length_ms / 1000 * frames_a_second, frames)
        sizes = {
            "W": bins * columns,
            "U": columns * combined / (30 if self.U.start == "grouped" else 1),  # Flags alone.
            "G": combined * rows,
            "H": frames * sum(heights.get(start, reach) for start in h.start),
        }
        states = combined**2 * (self.G.constraint != "none")
        return states + sum(sizes[name] for name, own in self.starts.items() if own != ("none",))

    def faults(self, at: str) -> Iterator[str]:
        for name, starts in self.starts.items():
            if "none" in starts and len(starts) > 1:
                yield f"'{at}.{name}.start' cannot have \"none\" beside other starts."
            if ("file" in starts) != bool(getattr(self, name).file):
                yield f"'{at}.{name}.file' and a '{at}.{name}.start' of \"file\" need each other."
            if getattr(self, name).of and "file" not in starts:
                yield f"'{at}.{name}.of' needs a '{at}.{name}.file' that holds a saved model."
        if self.W.low_hz > self.W.high_hz:
            yield f"'{at}.W.low_hz' is above '{at}.W.high_hz'."
        spectra = self.W.start != ("none",) or self.U.start != "none"
        weights = self.G.start == "random" and self.G.adaptive and self.H.start == ("none",)
        if self.G.constraint != "none" and not (spectra and weights):
            yield f"'{at}.G.constraint' needs a W or U, a random and adaptive G, and no H."


class SourcePlace(Spatial, frozen=True):
    gains: Annotated[
        tuple[Annotated[float, Meta(ge=-1000, le=1000)], ...],
        key("Gain in each channel to start from; one value is the centre, none leaves it open."),
    ] = ()
    update: Annotated[
        Literal["covariance", "mixing"],
        key("What is fitted at full rank. A mixing matrix moves only as far as the noise lets it."),
    ] = "covariance"


class SourceTable(Table, frozen=True):
    stem: Annotated[OptionalName, key("The stem that it goes to; by default its own name.")] = ""
    count: Annotated[
        Annotated[int, Meta(ge=1, le=MAX_SOURCES)] | Literal["auto"],
        key("Sources of this description; auto is one for each numbered stem."),
    ] = 1
    loudest: Annotated[OptionalName, key("Another stem, for the most energetic of them.")] = ""
    spatial: SourcePlace = SourcePlace()
    excitation: Product = Product()
    filter: Product = Product()


class FasstTransform(Table, frozen=True):
    window_ms: Window = 128.0
    scale: Annotated[
        Literal["stft", "erb"], key("Every STFT bin, or covariances pooled in auditory bands.")
    ] = "stft"
    per_erb: Annotated[float, key("Bands in one ERB.", ge=0.1, le=100)] = 8.0
    smoothing: Smoothing = 0.0


class FasstStart(Table, frozen=True):
    method: Annotated[
        Literal["random", Cue, "vocals", "band", "denoise", "drums"],
        key("Rough stems to fit the sources to first: by a blind cue, or from that preset."),
    ] = "random"


class FasstFilter(GaussianFilter, frozen=True):
    rough_share: RoughShare = 0.0


class Fasst(Preset, frozen=True, tag="fasst"):
    """The local Gaussian model, with each source described on its own."""

    guides = ("bases", "guide")

    transform: FasstTransform = FasstTransform()
    start: FasstStart = FasstStart()
    fit: GemFit = GemFit()
    filter: FasstFilter = FasstFilter()
    source: dict[str, SourceTable] = field(default_factory=dict)

    @property
    def stems(self) -> tuple[str, ...]:
        tables = [(name, one) for name, one in self.source.items() if one.count != "auto"]
        names = [stem for name, one in tables for stem in (one.stem or name, one.loudest) if stem]
        return tuple(dict.fromkeys(names))

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if not self.source:
            yield "describe at least one source, in a table such as [source.voice]."
        if (total := sum(self._copies(one) for one in self.source.values())) > MAX_SOURCES:
            yield f"it describes {total} sources, and the limit is {MAX_SOURCES}; lower a 'count'."
        for name, one in self.source.items():
            at = f"source.{name}"
            yield from one.excitation.faults(f"{at}.excitation")
            yield from one.filter.faults(f"{at}.filter")
            if {*one.excitation.starts.values(), *one.filter.starts.values()} == {("none",)}:
                yield f"'{at}.excitation' has no factor; give it a W.start and a G.start."
            if one.count == "auto" and (len(self.source) > 1 or one.stem or one.loudest):
                yield f"'{at}.count' can be \"auto\" only for a lone source with no named stem."
            if one.count == "auto" and self.start.method in NAMED_STARTS:
                yield f"'{at}.count' is \"auto\", so 'start.method' cannot have named stems."
            if one.loudest and one.count == 1:
                yield f"'{at}.loudest' needs a '{at}.count' of two or more."
            if one.spatial.gains and not any(one.spatial.gains):
                yield f"'{at}.spatial.gains' are all zero."

    def _copies(self, source: SourceTable) -> int:
        return self.count or 4 if source.count == "auto" else source.count

    @property
    def cue(self) -> str | None:
        return CUES.get(self.start.method)

    def footprint(self, seconds: float, rate: float, channels: int) -> float:
        window = self.transform.window_ms / 1000
        bins, frames = window * rate / 2 + 1, 4 * seconds / window + 4
        sources = sum(map(self._copies, self.source.values()))
        built = [
            (self._copies(one), part.entries(bins, frames, 4 / window))
            for one in self.source.values()
            for part in (one.excitation, one.filter)
        ]
        # All are kept, and two at a time are being built or updated, in several copies.
        kept = sum(copies * entries for copies, entries in built)
        factors = 6 * kept + 64 * min(2 * max(entries for _, entries in built), kept)
        return seconds * rate * bytes_per_sample(channels, sources) + factors

    def trained(self) -> list[str]:
        """The sources that take bases."""
        return [
            n
            for n, one in self.source.items()
            if "bases" in one.excitation.W.start + one.filter.W.start
        ]

    def ranks(self) -> dict[str, int | str]:
        return {
            f"source.{name}.spatial.rank": one.spatial.rank for name, one in self.source.items()
        }
