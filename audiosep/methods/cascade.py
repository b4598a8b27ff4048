"""The voice, drums and bass, one after another. FASST's presets start from it too."""

from audiosep.starts.cascade import separate

__all__ = ["separate"]
