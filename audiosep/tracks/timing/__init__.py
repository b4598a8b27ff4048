"""Put recordings from several devices on one clock, by their sound.

1. `search` finds an anchor, a few seconds that two recordings share, at any distance.
2. `follow` measures the drift there, and follows the lead outwards until it is lost.
3. `link` searches again in what is left, joins the runs and finds where samples were dropped.
4. `place` links each recording to one that is placed, and leaves those in step as they are.

`pair` has the measurements that they share, and `clock` resamples. None of them holds more than a
minute of audio.
"""

from audiosep.tracks.timing.clock import Clock, resampled
from audiosep.tracks.timing.place import Place, Take, place
from audiosep.tracks.timing.sinc import EXACT, GOOD

__all__ = ["EXACT", "GOOD", "Clock", "Place", "Take", "place", "resampled"]
