"""Hand a run to the method that its preset names."""

from importlib import import_module

from audiosep.errors import PresetError
from audiosep.methods.run import Run, numbered
from audiosep.recipe.schema.base import Common
from audiosep.recipe.schema.exemplar import WithExemplar
from audiosep.recipe.schema.fasst import Fasst
from audiosep.recipe.schema.supervised import Trained
from audiosep.runtime.arrays import Real


def dispatch(run: Run, recipe: Common) -> dict[str, Real]:
    """Stems (channel, sample) by name.

    A method is the module of its name, loaded only now, with a `separate(run, recipe)` that
    returns stems by name or, to have them numbered, in an array.
    """
    _check(run, recipe)
    if recipe.count == 1 and not isinstance(recipe, Trained):
        return dict.fromkeys(recipe.stems or numbered(1), run.audio)
    method = "supervised" if isinstance(recipe, Trained) else recipe.method
    stems = import_module(f"audiosep.methods.{method}").separate(run, recipe)
    return stems if isinstance(stems, dict) else dict(zip(numbered(len(stems)), stems, strict=True))


def _check(run: Run, recipe: Common) -> None:
    """Refuse what the preset asks of the input in vain, and guides that it would ignore."""
    for key, rank in recipe.ranks().items():
        if isinstance(rank, int) and rank > run.channels.total:
            raise PresetError(
                f"'{key}' is {rank}, but the input has {run.channels.total} channel(s); "
                'lower it, or use "full".'
            )
    if run.exemplar and not isinstance(recipe, WithExemplar):
        raise PresetError("it takes no --exemplar; the preset 'exemplar' does, without --bases.")
    for one in () if isinstance(recipe, Trained) else run.bases:
        if not (isinstance(recipe, Fasst) and one.name in recipe.trained()):
            raise PresetError(
                f"it has no use for the bases '{one.name}'; the preset 'supervised' has."
            )
