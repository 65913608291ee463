"""Names the characters that a user cannot see, or cannot tell from those that were meant.

They come with text that is pasted from a web page, a PDF or a word processor.
"""

import re
import unicodedata

# ruff: noqa: RUF001 (these are the characters that look like others)
_PLAIN = {"‘": "'", "’": "'", "“": '"', "”": '"', "„": '"', "–": "-", "—": "-", "−": "-"}
_NON_BREAKING = "\xa0\u2007\u202f"


def advice(character: str) -> str:
    """Return what a misleading character is and what to do about it, or "" for any other."""
    category = unicodedata.category(character)
    if character.isascii() or not (character in _PLAIN or category in ("Zs", "Zl", "Zp", "Cf")):
        return ""
    name = "non-breaking space" if character in _NON_BREAKING else unicodedata.name(character, "")
    if character in _PLAIN:
        fix = f"type {_PLAIN[character]} instead"
    else:
        fix = "delete it" if category == "Cf" else "type a plain space instead, or delete it"
    article = "an" if name.startswith(tuple("AEIOU")) else "a"
    return f"{article} {name.lower()} (U+{ord(character):04X}); {fix}"


def first_misleading(
    text: str, start: int = 0, end: int | None = None, skipping: str = "(?!)"
) -> tuple[int, str] | None:
    """Return the offset of the first misleading character in a range, and the advice on it.

    `skipping` is a pattern for the comments and strings, in which any character may stand.
    """
    pattern = re.compile(rf"{skipping}|(?P<other>[^\0-\x7f])")
    for found in pattern.finditer(text, 0, len(text) if end is None else end):
        if found["other"] and found.start() >= start and (words := advice(found[0])):
            return found.start(), words
    return None
