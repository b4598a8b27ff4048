"""Keys that have no effect with the other settings, which whoever set them should be told."""

from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from functools import reduce
from typing import Any, NamedTuple

from audiosep.preset.keys import spell
from audiosep.preset.resolve import Resolved, as_tables


class Rule(NamedTuple):
    """The `keys` (patterns) of these `methods` are idle while `ruler` has a value that `idles`."""

    methods: str
    keys: str
    ruler: str
    """A key, or with a leading dot, one beside the idle key."""
    idles: Callable[[Any], bool]


def _is(*values: object) -> Callable[[Any], bool]:
    return lambda value: value in values


def _is_not(*values: object) -> Callable[[Any], bool]:
    return lambda value: value not in values


def _lacks(*entries: str) -> Callable[[Any], bool]:
    return lambda value: not set(entries) & {*([value] if isinstance(value, str) else value)}


_SHIFTED, _TRAINED = "gaussian room nmf2d emd", "supervised cmf cmfwisa cplca"
_OF_NMF = "spectral.tau_max spectral.phi_max spectral.sparsity spectral.weight start.factors"
_ESTIMATE = "spectral.threshold spectral.estimator"
_W, _H = "source.*.W", "source.*.H"

RULES = (
    Rule("cascade", "voice.* strength", "steps", _lacks("voice")),
    Rule("cascade", "drums.*", "steps", _lacks("drums")),
    Rule("cascade", "bass.*", "steps", _lacks("bass")),
    Rule(_SHIFTED, "transform.per_octave", "transform.scale", _is("stft")),
    Rule("gaussian room", f"spectral.components {_ESTIMATE}", "spectral.model", _is("free")),
    Rule("gaussian room", _OF_NMF, "spectral.model", _is_not("nmf")),
    Rule("nmf", "fit.beta", "fit.divergence", _is_not("beta")),
    Rule(_SHIFTED, "spectral.weight", "spectral.sparsity", _is("none")),
    Rule("nmf2d emd", "filter.power", "filter.mask", _is("binary")),
    Rule("nmf2d emd", "filter.rough_share", "start.method", _is("none")),
    Rule(_TRAINED, "filter.spatial_iterations", "filter.synthesis", _is("sirmax")),
    Rule(_TRAINED, "train.iterations", "train.method", _is("copy")),
    Rule("cmfwisa", "fit.consistency_on", "fit.consistency", _is(0)),
    Rule("fasst", "filter.rough_share", "start.method", _is("random")),
    Rule("fasst", "source.*.spatial.update", ".adaptive", _is(False)),
    Rule("fasst", "source.*.spatial.update", ".rank", _is(1)),
    Rule("fasst", "transform.per_erb", "transform.scale", _is("stft")),
    Rule(
        "fasst",
        f"{_W}.*_hz {_W}.per_semitone {_W}.bands {_W}.slope_db",
        ".start",
        _lacks("harmonic"),
    ),
    Rule("fasst", f"{_H}.length_ms", ".start", _lacks("decay", "half-gaussian", "block")),
    Rule("fasst", f"{_H}.size source.*.U.size", ".start", _lacks("random")),
    Rule("fasst", "source.*.[WUGH].adaptive", ".start", _is("none", ["none"])),
)

_ORDER = ("components", "tau_max", "phi_max")


def idle_keys(chosen: Resolved) -> list[str]:
    """A warning for each key that the user set to no effect."""
    tables = as_tables(chosen.preset)
    return [
        f"'{key}' has no effect, because {cause}."
        for key in chosen.given
        if (cause := next(_causes(key, tables), None))
    ]


def _causes(key: str, tables: dict[str, Any]) -> Iterator[str]:
    for methods, keys, ruler, idles in RULES:
        if tables["method"] in methods.split() and any(fnmatchcase(key, k) for k in keys.split()):
            name = key.rpartition(".")[0] + ruler if ruler[0] == "." else ruler
            if idles(value := reduce(dict.__getitem__, name.split("."), tables)):
                yield f"'{name}' is {spell(value)}"
    if key in _ESTIMATE.split() and "auto" not in map(tables["spectral"].get, _ORDER):
        yield "none of 'spectral.components', 'tau_max' and 'phi_max' is \"auto\""
