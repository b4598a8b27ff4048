"""Hand a run to the method that its preset names."""

from importlib import import_module

from msgspec.structs import asdict

from audiosep.errors import PresetError
from audiosep.preset import extensions
from audiosep.preset.schema.base import MAX_SOURCES, Preset
from audiosep.preset.schema.extended import Extended
from audiosep.run import Run, Stems, numbered

_MODULES = {
    "nmf": "starts.grouped_nmf",
    "emd": "papers.gao",
    "cofactor": "papers.al_tmeme.cofactor",
    **{name: f"papers.{name}" for name in ("fasst", "gaussian", "nmf2d")},
    **{name: f"papers.king.{name}" for name in ("supervised", "cmf", "cmfwisa", "cplca")},
    **{name: f"tasks.{name}" for name in ("cascade", "dereverb", "room")},
    **{name: f"tasks.{name}" for name in ("exemplar", "guided", "labelled", "scored")},
}
"""Where each method's `separate(run, preset)` is."""


def dispatch(run: Run, preset: Preset) -> Stems:
    """The stems, with their names. The method's module is loaded only now."""
    _check(run, preset)
    stems = Stems(run.audio[None], run.known)
    if isinstance(preset, Extended):
        stems = stems if preset.count == 1 else _extended(run, preset)
    elif preset.count != 1 or run.guides or preset.needs_guide:
        stems = import_module(f"audiosep.{_MODULES[preset.method]}").separate(run, preset)
    return stems._replace(names=stems.names or preset.stems or numbered(len(stems.audio)))


def _extended(run: Run, preset: Extended) -> Stems:
    method = extensions.load("method", preset.method)
    with method.blamed():
        given = method.code(
            run.audio.copy(), run.rate, preset.count, run.rng, **asdict(preset.options)
        )
    audio = method.checked(given, "stems", (preset.count, *run.audio.shape), signed=True)
    if not 1 <= len(audio) <= MAX_SOURCES:
        raise method.error(f"gave {len(audio)} stems, not 1 to {MAX_SOURCES}")
    return Stems(audio, run.known)


def _check(run: Run, preset: Preset) -> None:
    """Refuse what the preset asks of the input in vain, and guides that it would ignore."""
    for key, rank in preset.ranks().items():
        if isinstance(rank, int) and rank > run.channels.total:
            raise PresetError(
                f"'{key}' is {rank}, but the input has {run.channels.total} channel(s); "
                'lower it, or use "full".'
            )
    for guide in run.guides:
        if guide.kind not in preset.guides:
            raise PresetError(f"it takes no --{guide.kind}; the preset '{guide.route[0]}' does.")
