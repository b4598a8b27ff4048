"""Code from other packages, found through their entry points when a preset names it."""

import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from audiosep.errors import PresetError

if TYPE_CHECKING:
    from audiosep.runtime.arrays import Real

Kind = Literal["divergence", "model", "method"]

_KEYS = {"divergence": "fit.divergence", "model": "spectral.model", "method": "method"}


class Extension(NamedTuple):
    """Whatever goes wrong in one becomes an error that says whose code it is."""

    title: str
    code: Callable[..., Any]

    def error(self, what: str) -> PresetError:
        return PresetError(f"{self.title} {what}; mend that package, or name another.")

    @contextmanager
    def blamed(self, what: str = "failed") -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            # The first two frames are this one and ours that called the extension.
            frames = traceback.extract_tb(error.__traceback__)[2:]
            places = [f" at {one.filename}:{one.lineno}" for one in frames if _is_theirs(one)]
            raise self.error(f"{what} with {error!r}{''.join(places[:1])}") from error

    def checked(
        self, values: Any, what: str, shape: tuple[int | None, ...], *, signed: bool = False
    ) -> "Real":
        """A float32 copy of `values` that it gave. `None` in the `shape` is any length."""
        import numpy as np

        try:
            with np.errstate(over="ignore"):
                array = np.asarray(values).astype(np.float32, "C", "same_kind")
        except (TypeError, ValueError):
            raise self.error(f"gave no array of real numbers as {what}") from None
        sizes = zip(shape, array.shape, strict=False)
        if array.ndim != len(shape) or any(wanted not in (None, size) for wanted, size in sizes):
            wanted = str(shape).replace("None", "any")
            raise self.error(f"gave {what} of the shape {array.shape}, not {wanted}")
        if not np.isfinite(array).all():
            raise self.error(f"gave {what} with NaN or infinite values")
        if not signed and (array < 0).any():
            raise self.error(f"gave {what} with values under zero")
        return array


@cache
def load(kind: Kind, name: str, built_in: tuple[str, ...] = ()) -> Extension:
    """The extension of this `name`. The names that are `built_in` only complete an error."""
    from importlib.metadata import entry_points

    group = f"audiosep.{kind}s"
    installed = entry_points(group=group)
    found = [one for one in installed if one.name.lower() == name]
    if not found:
        choices = _quoted([*built_in, *sorted(installed.names)])
        raise PresetError(
            f"'{_KEYS[kind]}' must be one of {choices}, not \"{name}\"; no installed package has "
            f"that name among its entry points '{group}'."
        )
    packages = _quoted(sorted(getattr(one.dist, "name", "?") for one in found))
    if len(found) > 1:
        raise PresetError(f'the packages {packages} each have a {kind} "{name}"; uninstall one.')
    extension = Extension(f'the {kind} "{name}" of the package {packages}', found[0].load)
    with extension.blamed("failed to load"):
        extension = extension._replace(code=found[0].load())
    if not callable(extension.code):
        raise extension.error(f"is '{found[0].value}', which is no function or class")
    return extension


def faults(kind: Kind, name: str, built_in: tuple[str, ...]) -> Iterator[str]:
    """What keeps a preset from using this `name`, if anything."""
    if name not in built_in:
        try:
            load(kind, name, built_in)
        except PresetError as error:
            yield str(error)


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _is_theirs(frame: traceback.FrameSummary) -> bool:
    return "importlib" not in frame.filename
