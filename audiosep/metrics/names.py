"""Compare the names of stems. The command needs this before it needs NumPy."""

import unicodedata


def canonical(name: str) -> str:
    """A name without the differences that file systems and people introduce."""
    return unicodedata.normalize("NFC", name).casefold().strip()
