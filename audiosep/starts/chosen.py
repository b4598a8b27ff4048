"""The start that a preset names, unless the user gave stems as a guide."""

from audiosep import starts
from audiosep.run import Run, Stems, numbered


def is_guided(run: Run) -> bool:
    return any(guide.kind == "guide" for guide in run.guides)


def start_from(run: Run, start: str, sources: int | None) -> Stems | None:
    """Rough stems with their names, or `None` for the start `none`."""
    if start == "none" and not is_guided(run):
        return None
    stems = starts.rough_stems(run, start, sources)
    return stems._replace(names=stems.names or numbered(len(stems.audio)))
