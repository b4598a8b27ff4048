"""The FASST framework: sources described one by one in a preset, and fitted together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from audiosep.algorithms import gem, nmf
from audiosep.dsp.bands import Bands
from audiosep.dsp.covariance import local_covariance, mean_power, unpack
from audiosep.dsp.stft import Stft
from audiosep.errors import PresetError
from audiosep.guides.bases import TrainedSources
from audiosep.models.bases import Bases
from audiosep.models.fitted import FittedSource
from audiosep.models.spatial import SpatialModel, as_mixing
from audiosep.models.spectral import FLOOR
from audiosep.papers.blend import about_blend, blend
from audiosep.papers.fasst.building import Builder
from audiosep.papers.fasst.chain import Chain
from audiosep.papers.fasst.states import States
from audiosep.papers.local_gaussian import WARM_UP, fit_sources, polish, somewhere, spatial_model
from audiosep.preset.resolve import resolve
from audiosep.preset.schema.cascade import Cascade
from audiosep.preset.schema.fasst import NAMED_STARTS, Fasst, SourceTable
from audiosep.preset.schema.gaussian import Spatial
from audiosep.record import record
from audiosep.run import Run, Stems, numbered
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real, energy
from audiosep.starts import is_guided, start_from
from audiosep.tasks import cascade


class _Member(NamedTuple):
    """One of the sources that a table of the preset stands for."""

    name: str
    table: SourceTable
    stem: str
    label: str
    """Its name in the fitted model."""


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
    members = _members(preset, rough.names or numbered(preset.count or 2))
    guides = {name: observe(stem) for name, stem in zip(rough.names, rough.audio, strict=True)}

    def build(job: tuple[_Member, np.random.Generator]) -> gem.Source:
        member, rng = job
        guide = guides.get(member.stem, observed)
        sharers = sum(guides.get(other.stem, observed) is guide for other in members)
        place = _place(run, member, None if guide is observed else guide, observed, rng)
        if member.table.spatial.update == "mixing":
            place = as_mixing(place)
        frames, bases = observed.shape[-1], trained.get(member.name)
        builder = Builder(stft, bands, frames, rng, bases, member.label)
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
    sources = dict(map(_fitted, members, names, model))
    about = f"The fit at {preset.transform.window_ms:g} ms."
    about += " The stems were then filtered by their own powers." * bool(preset.filter.polish_ms)
    share = preset.filter.rough_share if rough.names else 0
    about += about_blend(share)
    kept = record(run, stft, bands.pool(stft.frequencies), sources, about)
    found = run.after(rough).knowing(models=kept).known
    result = Stems(stft.inverse(stems, run.audio.shape[1]), found, preset.stems or names)
    result = polish(run, result, preset.filter.polish_ms, Spatial(), fit.noise_db[1])
    return blend(result, rough, share)


def _fitted(member: _Member, stem: str, source: gem.Source) -> tuple[str, FittedSource]:
    chain, covariances = source.spectral, unpack(source.spatial.covariance)
    assert isinstance(chain, Chain)
    states = {
        "filter" if part.temporal[0].name == "filter.G" else "excitation": part.states.path
        for part in chain.parts
        if part.states
    }
    return member.label, FittedSource(
        stem=stem, factors=chain.matrices(), covariances=covariances, states=states
    )


def _bases(run: Run) -> list[Bases]:
    return [one for g in run.guides if isinstance(g, TrainedSources) for one in g.bases]


def _start(run: Run, preset: Fasst) -> Stems:
    """Named rough stems, if the preset asks for any."""
    start, guided = preset.start.method, is_guided(run)
    if start in NAMED_STARTS and not guided:
        first = resolve(preset.start.method).preset
        assert isinstance(first, Cascade)
        if not set(first.stems) & set(preset.stems):
            raise PresetError(f"'start.method' gives {', '.join(first.stems)}; name a stem so.")
        return cascade.separate(run, first)
    count = len(preset.stems) or preset.count
    stems = start_from(run, "none" if start == "random" else start, count)
    if stems is None:
        return Stems(np.empty((0, *run.audio.shape)), run.known)
    if guided and preset.stems:
        return _named_as(stems, preset.stems)
    return stems._replace(names=preset.stems or stems.names)


def _named_as(guides: Stems, names: Sequence[str]) -> Stems:
    """Guides go to the stems of their names, and all the others to a last stem that has none."""
    own = dict(zip(guides.names, guides.audio, strict=True))
    spare, unguided = [one for one in own if one not in names], [n for n in names if n not in own]
    if len(spare) == len(own):
        raise PresetError(f"its stems are {', '.join(names)}; name a --guide file after one.")
    if spare and len(unguided) == 1:
        own[unguided[0]] = np.sum([own[one] for one in spare], axis=0)
    return guides._replace(audio=np.stack(list(own.values())), names=list(own))


def _members(preset: Fasst, counted: Sequence[str]) -> list[_Member]:
    """`counted` names the stems of a source whose count is `auto`."""
    members = []
    for name, table in preset.source.items():
        if table.count == "auto":
            members += [_Member(name, table, stem, stem) for stem in counted]
            continue
        stems = table.count * [table.stem or name]
        stems[0] = table.loudest or stems[0]  # Until the fit shows which is the loudest.
        labels = [f"{name} #{k + 1}" for k in range(len(stems))] if stems[1:] else [name]
        members += [_Member(name, table, *pair) for pair in zip(stems, labels, strict=True)]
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
    # A source that may be anywhere starts wide, as a random mixing matrix of full rank is.
    return somewhere(gains, place, observed.shape[2], 0.1 if place.gains else 2)


def _chain(builder: Builder, member: _Member, power: Real, warm: bool, rank: int) -> Chain:
    """A source's spectral model at the level of `power`, and if `warm` also fitted to it."""
    tables = {"excitation": member.table.excitation, "filter": member.table.filter}
    built = [(t, builder.part(t, f"source.{member.name}.{key}")) for key, t in tables.items()]
    chain = Chain([part for _, part in built if part])

    def match_level() -> None:
        chain.rescale(np.full(1, power.mean() / (chain.power().mean() + 1e-20)))

    match_level()
    nmf.warm_up(power, chain, WARM_UP if warm else ())
    if constrained := [(t.G.constraint, part) for t, part in built if t.G.constraint != "none"]:
        for constraint, part in constrained:
            assert part is not None
            part.states = States("hmm" in constraint, constraint in ("gsmm", "shmm"), rank)
        nmf.sweep(power, [chain], 0)  # The first states.
        match_level()
    return chain
