"""Keeps users' text from steering the terminal."""

import re

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    """The text with its control codes spelled out."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(text))
