"""Keeps users' text from steering the terminal, or from stopping at a letter that it lacks."""

import codecs
import re
import unicodedata

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_LIKE = {"Ł": "L", "ł": "l", "Ø": "O", "ø": "o", "≥": ">=", "≤": "<=", "→": "->", "±": "+/-"}
_LIKE |= {"×": "x", "≈": "~", "’": "'"} | dict.fromkeys("─−–—", "-")
STAND_IN = "rescuesim.stand_in"  # an `errors` for encoding: the nearest plain letter, or else ?


def printable(text: object) -> str:
    """The text with its control codes spelled out."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(text))


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _LIKE.get(letter) or plain or "?", error.start + 1


codecs.register_error(STAND_IN, _stand_in)
