"""Tell a folder with the tracks of many recordings from one whose tracks lie in folders."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path


def episodes(named: Sequence[Path], files: Sequence[Path]) -> dict[str, list[Path]]:
    """The `files` by folder, if the one folder `named` has a folder of tracks for each recording.

    That takes a sign: a name that all the folders have, or that a file in each has, but for
    numbers. What lies beside those folders, such as a trailer, then stands alone.
    """
    folders = defaultdict(list)
    for file in files if len(named) == 1 and named[0].is_dir() else ():
        folders[file.relative_to(named[0]).parts[0]].append(file)
    if len(several := {name: own for name, own in folders.items() if len(own) > 1}) < 2:
        return {}

    def bare(name: str) -> str:
        return re.sub(r"\d+", "", name.casefold())

    shared = set.intersection(*({bare(one.stem) for one in own} for own in several.values()))
    return dict(folders) if shared or len({*map(bare, several)}) == 1 else {}
