"""Errors that the user can mend. Each message is a sentence: the file, the cause, what to do."""


class AudiosepError(Exception):
    """The base of every error that audiosep raises on purpose."""


class InputError(AudiosepError, ValueError):
    """Audio or a report cannot be read or used."""


class OutputError(AudiosepError):
    """Results cannot be written."""


class PresetError(AudiosepError, ValueError):
    """A preset or another setting is wrong."""
