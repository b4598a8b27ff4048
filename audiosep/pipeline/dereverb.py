"""`--dereverb`: take the late reverberation out first, and separate what is left."""

from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import count

from audiosep.pipeline.account import Account
from audiosep.run import Progress
from audiosep.runtime.signal import Signal

Separated = tuple[dict[str, Signal], Account]

_SHARE = 0.25
"""Of the progress bar."""


def without_reverb(
    audio: Signal, separate: Callable[..., Separated], progress: Progress | None
) -> Separated:
    """The stems of `audio`, and last its reverberation.

    `separate` takes audio, and by keyword what should differ from the user's request.
    """
    drying = _within(progress, 0, _SHARE)
    parts, first = separate(audio, preset="dereverb", overrides={}, guides=(), progress=drying)
    stems, account = separate(parts["dry"], progress=_within(progress, _SHARE, 1))
    name = _free_name(stems)
    renamed = [f"A stem is already named 'reverb', so the reverberation is in '{name}'."]
    return stems | {name: parts["reverb"]}, replace(
        account,
        fits=first.fits + account.fits,
        warnings=account.warnings + renamed * (name != "reverb") + first.doubts,
        doubts=account.doubts + first.doubts,
        decisions=first.decisions + account.decisions,
    )


def _free_name(stems: Collection[str]) -> str:
    taken = {name.casefold() for name in stems}
    names = (f"reverb_{k}" if k > 1 else "reverb" for k in count(1))
    return next(name for name in names if name not in taken)


def _within(progress: Progress | None, start: float, end: float) -> Progress | None:
    if progress is None:
        return None
    return lambda done, step: progress(start + done * (end - start), step)
