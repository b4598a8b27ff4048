"""Pieces of HTML. All text goes through `text`."""

from base64 import b64encode
from html import escape

from audiosep.files.text import plain


def text(words: object) -> str:
    return escape(plain(words))


def section(heading: str, body: str) -> str:
    return f"<section><h2>{text(heading)}</h2>{body}</section>"


def image(png: bytes, description: str) -> str:
    return f'<img alt="{text(description)}" src="{embedded("image/png", png)}">'


def embedded(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{b64encode(content).decode()}"
