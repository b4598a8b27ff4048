"""The tracks of one performance: put them on one clock, and find each microphone's own sound.

1. `place` finds each device's clock from its sound, by which it can be resampled (`timing`).
2. `measure` finds the `leaks` once. On the way it sets apart copies and mixes (`wiring`), and
   microphones with no source of their own (`roles`).
3. `own_sound` masks a block by those leaks, and then runs the kernels of `cancel` (`own`).
"""

from audiosep.tasks.tracks.leaks import Leaks, measure
from audiosep.tasks.tracks.own import own_sound
from audiosep.tasks.tracks.roles import Role
from audiosep.tasks.tracks.timing import Placement, Take, place

__all__ = [
    "Leaks",
    "Placement",
    "Role",
    "Take",
    "measure",
    "own_sound",
    "place",
]
