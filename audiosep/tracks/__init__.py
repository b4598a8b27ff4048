"""The tracks of one performance: put them on one clock, and find each microphone's own sound.

1. `place` finds each device's clock from its sound, and `resampled` undoes it (`timing`).
2. `measure` finds the `leaks` once. On the way it sets apart copies and mixes (`wiring`), and
   microphones with no source of their own (`roles`).
3. `own_sound` masks a block by those leaks, and then runs the kernels of `cancel` (`own`).
"""

from audiosep.tracks.leaks import Leaks, measure
from audiosep.tracks.own import own_sound
from audiosep.tracks.roles import Role
from audiosep.tracks.timing import EXACT, GOOD, Clock, Place, Take, place, resampled

__all__ = [
    "EXACT",
    "GOOD",
    "Clock",
    "Leaks",
    "Place",
    "Role",
    "Take",
    "measure",
    "own_sound",
    "place",
    "resampled",
]
