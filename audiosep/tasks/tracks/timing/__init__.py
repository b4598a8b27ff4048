"""Put recordings from several devices on one clock, by their sound.

1. `search` finds an anchor, a few seconds that two recordings share, at any distance. If
   several fit, as where a loop `repeats`, the rest of the sound decides.
2. `follow` measures the drift there, and follows the lead, over small jumps, until it is lost.
3. `link` tries film's speeds, searches again in what is left, and joins the runs into a clock in
   pieces.
4. `place` links each recording to one that is placed, and leaves those in step as they are.

`pair` has the measurements that they share. None of them holds more than a minute of audio.
"""

from audiosep.tasks.tracks.timing.place import Placement, Take, place

__all__ = [
    "Placement",
    "Take",
    "place",
]
