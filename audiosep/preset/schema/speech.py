"""Keys of the cascade's step for speech."""

from audiosep.preset.schema.base import Table


class Speech(Table, frozen=True):
    pass
