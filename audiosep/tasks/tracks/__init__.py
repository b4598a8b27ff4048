"""The tracks of one performance: put them on one clock, and find each microphone's own sound.

1. `place` finds each device's clock from its sound, by which it can be resampled (`timing`).
2. `measure` finds the `leaks`. On the way it sets apart copies and mixes (`wiring`), and
   microphones with no source of their own (`roles`).
3. `find_epochs` looks for `change_points` of the `paths`, and measures afresh between those.
4. `own_sound` masks a block by those leaks, and then runs the kernels of `cancel` (`own`).
5. `faults` checks what that has left (`check`).
"""

from audiosep.tasks.tracks.check import Fault, faults
from audiosep.tasks.tracks.own import own_sound
from audiosep.tasks.tracks.paths import LowEnd
from audiosep.tasks.tracks.roles import Role
from audiosep.tasks.tracks.survey import Epoch, find_epochs
from audiosep.tasks.tracks.timing import Placement, Take, place

__all__ = [
    "Epoch",
    "Fault",
    "LowEnd",
    "Placement",
    "Role",
    "Take",
    "faults",
    "find_epochs",
    "own_sound",
    "place",
]
