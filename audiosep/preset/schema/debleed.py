"""Keys of the method `debleed`."""

from audiosep.preset.schema.base import Preset

METHODS: dict[str, type[Preset]] = {}
