"""Keys of the methods that follow labels, a score or stems."""

from audiosep.preset.schema.base import Preset

METHODS: dict[str, type[Preset]] = {}
