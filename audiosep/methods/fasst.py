"""The FASST framework: sources described one by one in a preset, and fitted together."""

from typing import NamedTuple

import numpy as np

from audiosep.errors import PresetError
from audiosep.methods import cascade
from audiosep.methods.factors import Builder
from audiosep.methods.gaussian import WARM_UP, first_stems, fit_sources, spatial_model
from audiosep.methods.run import Run, numbered
from audiosep.models.chain import Chain
from audiosep.models.spatial import SpatialModel, nearest
from audiosep.models.spectral import FLOOR
from audiosep.models.states import States
from audiosep.recipe.resolve import resolve
from audiosep.recipe.schema.cascade import Cascade
from audiosep.recipe.schema.fasst import NAMED_STARTS, Fasst, Source
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Real, energy
from audiosep.solvers import beta, gem
from audiosep.transforms.bands import Bands
from audiosep.transforms.covariance import local_covariance, mean_power
from audiosep.transforms.stft import Stft


class _Member(NamedTuple):
    """One of the sources that a table of the preset stands for."""

    name: str
    table: Source
    stem: str


def separate(run: Run, recipe: Fasst) -> dict[str, Real]:
    """Stems (channel, sample) by name."""
    sources = recipe.count
    run.planned += 1
    stft, fit = Stft.lasting(recipe.transform.window_ms, run.rate), recipe.fit
    bands = Bands(len(stft.frequencies))
    if recipe.transform.scale == "erb":
        bands = Bands.erb(stft.frequencies, recipe.transform.per_erb)

    def observe(audio: Real) -> Real:
        return bands.pool(local_covariance(stft.forward(audio), recipe.transform.smoothing), axis=2)

    observed = observe(run.audio)
    rough = _start(run, recipe, sources)
    members = _members(recipe, len(rough) or sources or 2)
    trained = {one.name: one for one in run.bases}
    guides = {name: observe(stem) for name, stem in rough.items()}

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
    for name, table in recipe.source.items():
        if table.loudest:
            copies = [j for j, member in enumerate(members) if member.name == name]
            loudest = max(copies, key=lambda j: energy(images[j]).sum())
            names[copies[0]], names[loudest] = names[loudest], table.loudest
    return {
        name: stft.inverse(images[np.array(names) == name].sum(0), run.audio.shape[1])
        for name in recipe.stems or names
    }


def _start(run: Run, recipe: Fasst, sources: int | None) -> dict[str, Real]:
    """Rough stems by name, if the preset asks for any."""
    if recipe.start.method == "random":
        return {}
    if recipe.start.method in NAMED_STARTS:
        first = resolve(recipe.start.method).recipe
        assert isinstance(first, Cascade)
        if not set(first.stems) & set(recipe.stems):
            raise PresetError(f"'start.method' gives {', '.join(first.stems)}; name a stem so.")
        return cascade.separate(run, first)
    stems = first_stems(run, recipe.start.method, len(recipe.stems) or sources)
    return dict(zip(recipe.stems or numbered(len(stems)), stems, strict=True))


def _members(recipe: Fasst, sources: int) -> list[_Member]:
    members = []
    for name, table in recipe.source.items():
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
