"""The FASST framework: sources described one by one in a preset, and fitted together."""

from typing import NamedTuple

import numpy as np

from audiosep import starts
from audiosep.errors import PresetError
from audiosep.fits.local_gaussian import WARM_UP, fit_sources, spatial_model
from audiosep.guides.bases import TrainedSources
from audiosep.methods.fasst.chains import Builder
from audiosep.models.bases import Bases
from audiosep.models.chain import Chain
from audiosep.models.spatial import SpatialModel, nearest
from audiosep.models.spectral import FLOOR
from audiosep.models.states import States
from audiosep.preset.resolve import resolve
from audiosep.preset.schema.cascade import Cascade
from audiosep.preset.schema.fasst import NAMED_STARTS, Fasst, Source
from audiosep.run import Run, Stems, numbered
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Real, energy
from audiosep.solvers import beta, gem
from audiosep.starts import cascade
from audiosep.transforms.bands import Bands
from audiosep.transforms.covariance import local_covariance, mean_power
from audiosep.transforms.stft import Stft


class _Member(NamedTuple):
    """One of the sources that a table of the preset stands for."""

    name: str
    table: Source
    stem: str


def separate(run: Run, preset: Fasst) -> Stems:
    trained = {one.name: one for one in _bases(run)}
    if unused := sorted(trained.keys() - preset.trained()):
        raise PresetError(
            f"it has no use for the bases '{unused[0]}'; the preset 'supervised' has."
        )
    run.log.plan(1)
    stft, fit = Stft.lasting(preset.transform.window_ms, run.rate), preset.fit
    bands = Bands(len(stft.frequencies))
    if preset.transform.scale == "erb":
        bands = Bands.erb(stft.frequencies, preset.transform.per_erb)

    def observe(audio: Real) -> Real:
        return bands.pool(local_covariance(stft.forward(audio), preset.transform.smoothing), axis=2)

    observed = observe(run.audio)
    rough = _start(run, preset)
    members = _members(preset, len(rough.audio) or preset.count or 2)
    guides = {name: observe(stem) for name, stem in zip(rough.names, rough.audio, strict=True)}

    def build(job: tuple[_Member, np.random.Generator]) -> gem.Source:
        member, rng = job
        guide = guides.get(member.stem, observed)
        sharers = sum(guides.get(other.stem, observed) is guide for other in members)
        place = _place(run, member, None if guide is observed else guide, observed, rng)
        builder = Builder(stft, bands, observed.shape[-1], rng, trained.get(member.name))
        power = mean_power(guide) / sharers + FLOOR
        return gem.Source(_chain(builder, member, power, guide is not observed, place.rank), place)

    model = threads.each(build, zip(members, run.rng.spawn(len(members)), strict=True))
    fit_sources(run, observed, model, fit, "GEM")
    images = gem.images(stft.forward(run.audio), model, fit.noise_db[1], bands.spread)

    names = [member.stem for member in members]
    for name, table in preset.source.items():
        if table.loudest:
            copies = [j for j, member in enumerate(members) if member.name == name]
            loudest = max(copies, key=lambda j: energy(images[j]).sum())
            names[copies[0]], names[loudest] = names[loudest], table.loudest
    stems = np.stack([images[np.array(names) == name].sum(0) for name in preset.stems or names])
    return Stems(stft.inverse(stems, run.audio.shape[1]), rough.found)


def _bases(run: Run) -> list[Bases]:
    return [one for g in run.guides if isinstance(g, TrainedSources) for one in g.bases]


def _start(run: Run, preset: Fasst) -> Stems:
    """Named rough stems, if the preset asks for any."""
    if any(guide.kind == "guide" for guide in run.guides):
        return starts.rough_stems(run, "guide", len(preset.stems) or preset.count)
    if preset.start.method == "random":
        return Stems(np.empty((0, *run.audio.shape)), run.known)
    if preset.start.method in NAMED_STARTS:
        first = resolve(preset.start.method).preset
        assert isinstance(first, Cascade)
        if not set(first.stems) & set(preset.stems):
            raise PresetError(f"'start.method' gives {', '.join(first.stems)}; name a stem so.")
        return cascade.separate(run, first)
    stems = starts.rough_stems(run, preset.start.method, len(preset.stems) or preset.count)
    return stems._replace(names=preset.stems or numbered(len(stems.audio)))


def _members(preset: Fasst, sources: int) -> list[_Member]:
    members = []
    for name, table in preset.source.items():
        stems = numbered(sources) if table.count == "auto" else table.count * [table.stem or name]
        stems[0] = table.loudest or stems[0]  # Until the fit shows which is the loudest.
        members += [_Member(name, table, stem) for stem in stems]
    return members


def _place(
    run: Run, member: _Member, guide: Real | None, observed: Real, rng: np.random.Generator
) -> SpatialModel:
    """A source's spatial model: at its stated gains, or else its guide's, or else at random."""
    place, channels = member.table.spatial, len(observed)
    if guide is not None and not place.gains:
        return spatial_model(guide, place)
    gains = rng.uniform(0.3, 1, channels)
    if place.gains:
        if len(place.gains) not in (1, run.channels.total):
            raise PresetError(
                f"'source.{member.name}.spatial.gains' has {len(place.gains)} values, but the "
                f"input has {run.channels.total} channel(s); give one for each, or one for all."
            )
        gains = np.broadcast_to(place.gains, run.channels.total)[run.channels.kept]
    covariance = np.triu(np.outer(gains, gains)) / (np.mean(gains**2) + TINY)
    covariance += (0.1 if place.rank != 1 else 1e-6) * np.eye(channels)
    rows = 1 if place.mixing == "instantaneous" else observed.shape[2]
    rank = channels if place.rank == "full" else place.rank
    return nearest(np.tile(covariance, (rows, 1, 1)), rank, adaptive=place.adaptive)


def _chain(builder: Builder, member: _Member, power: Real, warm: bool, rank: int) -> Chain:
    """A source's spectral model at the level of `power`, and if `warm` also fitted to it."""
    tables = {"excitation": member.table.excitation, "filter": member.table.filter}
    built = [(t, builder.part(t, f"source.{member.name}.{key}")) for key, t in tables.items()]
    chain = Chain([part for _, part in built if part])

    def match_level() -> None:
        chain.rescale(np.full(1, power.mean() / (chain.power().mean() + 1e-20)))

    match_level()
    beta.warm_up(power, chain, WARM_UP if warm else ())
    if constrained := [(t.G.constraint, part) for t, part in built if t.G.constraint != "none"]:
        for constraint, part in constrained:
            assert part is not None
            part.states = States("hmm" in constraint, constraint in ("gsmm", "shmm"), rank)
        beta.sweep(power, [chain], 0)  # The first states.
        match_level()
    return chain
