"""How many sources a room holds, and on which paths."""

import numpy as np

from audiosep.models.spatial import Paths
from audiosep.room.paths import Search
from audiosep.room.signatures import Talker, find_talkers
from audiosep.room.texture import Texture
from audiosep.run import Run


def count_sources(
    run: Run, texture: Texture, sources: int | None
) -> tuple[Paths, list[Talker], list[str]]:
    """The direct paths, the sources on them, and any warning."""
    if (directions := run.known.directions) and directions.differ_in_level:
        gains = directions.gains(sources or directions.sources)
        return Paths(0 * gains, gains), [Talker(j, np.zeros(0)) for j in range(len(gains))], []
    search, warnings = Search(run.audio, run.rate), []
    if texture.sustained:
        paths = search.paths(sources or max(search.count, 2))
        warnings += ["Instruments in a room cannot be counted surely; give -n."] * (not sources)
    elif not sources or search.count < sources:
        talkers = find_talkers(run.audio, run.rate, paths := search.paths(search.count))
        if len(talkers) == (sources or len(talkers)):
            return paths, talkers, warnings
    if sources and not texture.sustained:
        paths = search.paths(sources)
    return paths, [Talker(j, np.zeros(0)) for j in range(len(paths.gains))], warnings
