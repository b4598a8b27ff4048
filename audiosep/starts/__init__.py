"""Ways to rough stems. The solvers only refine: the start decides what is separated.

A start is the module of its name, with a `rough_stems(run, sources) -> Stems`.
"""

from importlib import import_module

from audiosep.run import Run, Stems, numbered


def rough_stems(run: Run, start: str, sources: int | None) -> Stems:
    """The user's own, or else from a blind `start`. One channel has no cue but timbre."""
    name = "guide" if is_guided(run) else "timbre" if len(run.audio) == 1 else start
    package = "papers.al_tmeme" if name == "hierarchical" else "starts"
    return import_module(f"audiosep.{package}.{name}").rough_stems(run, sources)


def is_guided(run: Run) -> bool:
    return any(guide.kind == "guide" for guide in run.guides)


def start_from(run: Run, start: str, sources: int | None) -> Stems | None:
    """Rough stems with their names, or `None` for the start `none`."""
    if start == "none" and not is_guided(run):
        return None
    stems = rough_stems(run, start, sources)
    return stems._replace(names=stems.names or numbered(len(stems.audio)))
