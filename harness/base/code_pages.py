"""Guess the code page of text that is not Unicode. A *code page* is an encoding such as cp1251.

Each candidate decodes a sample and gives it a *cost*: roughly the bits that it takes to write its
characters in the candidate's languages. The cheapest wins. Only the characters outside ASCII count,
as a spec is mostly ASCII, with a few names and comments in the user's language.
"""

import codecs
import re
from collections.abc import Callable
from functools import partial

_SAMPLE_BYTES = 4096
_WORD = re.compile(rb"[A-Za-z]?[\x80-\xff][@-\xff]*")
_PUNCTUATION = "\xa0‘’“”„«»–—…•·°§©®€£×¬¿¡№"
_UNLIKELY = 18.0


def _alphabetic(letters: str, text: str, *, is_latin: bool) -> float:
    """Return the cost of a text in an alphabet, whose `letters` have the most frequent first."""
    cost = 0.0
    for before, character in zip(" " + text, text, strict=False):
        if not character.isascii():
            rank = letters.find(character.lower())
            other = 7 if character in _PUNCTUATION else _UNLIKELY
            cost += other if rank < 0 else 3 + 4 * rank / len(letters)
        if before.isalpha() and character.isalpha() and not (before + character).isascii():
            # Accented letters stand among ASCII ones, and those of other alphabets do not.
            if before.isascii() or character.isascii():
                cost += 0 if is_latin else 8
            else:
                cost += 5 if is_latin else 0
            if character.isupper():
                cost += 8 if before.islower() else 1.5
    return cost


def _double_byte(encoding: str, common: dict[tuple[int, int], float], text: str) -> float:
    """Return the cost of an East Asian text. `common` has the cost of some ranges of codes."""
    cost = 0.0
    for before, character in zip(" " + text, text, strict=False):
        if not character.isascii():
            code = int.from_bytes(character.encode(encoding, "replace"))
            is_extension = encoding in ("gbk", "cp949") and code & 0xFF < 0xA1
            costs = (c for (low, high), c in common.items() if low <= code <= high)
            cost += 24 if is_extension else next(costs, 20)
        if before.isalpha() and character.isalpha() and before.isascii() != character.isascii():
            cost += 4
    return cost


_western = partial(_alphabetic, "éáàíóäüöèñçãúåêßøæôâõîòùìëûïœýðþÿºª", is_latin=True)
# ruff: noqa: RUF001 (the letters of other alphabets are meant)
_ALPHABETS = {
    "cp1251": "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфіъёїєўґјљњћђџ",
    "cp1253": "αοιετνσρηπκυμλςίόάέδγήωύχθφώβξζψϊϋΐΰ",
    "cp1255": "יוהלאמרתבשנםעדקחכפןסגטצזךףץ",
    "cp1256": "اليمونرتبةعدهسفكقأحجشطصىخإضزثذغئءظؤآپچگک",
}
_LATIN = {"cp1250": "áíéěłřčšžýóęąśżůăćüöäőńúşţîâťňďľűôźđ", "cp1254": "ıüşçğöâîû"}
# The ranges are punctuation, pinyin, kana, Hangul, and the most frequent ideographs.
_DOUBLE_BYTE: dict[str, dict[tuple[int, int], float]] = {
    "gbk": {(0xA1A1, 0xA1FE): 9, (0xA3A1, 0xA3BF): 9, (0xA8A1, 0xA8BA): 9, (0xB0A1, 0xD7F9): 10},
    "cp949": {(0xA1A1, 0xA1FE): 10, (0xB0A1, 0xC8FE): 9.5},
    "cp932": {(0x8140, 0x817A): 8, (0x829F, 0x8396): 8, (0x889F, 0x9872): 11},
    "cp950": {(0xA140, 0xA17E): 9, (0xA440, 0xC67E): 11},
}
# Each has a handicap, so that a few accents, which fit many code pages, are read as cp1252.
_CANDIDATES: list[tuple[str, float, Callable[[str], float]]] = [
    ("cp1252", 0, _western),
    ("utf-8", 6, _western),
    *((name, 8, partial(_alphabetic, its, is_latin=True)) for name, its in _LATIN.items()),
    *(
        (name, 3 if name == "cp1251" else 8, partial(_alphabetic, its, is_latin=False))
        for name, its in _ALPHABETS.items()
    ),
    *((name, 3, partial(_double_byte, name, its)) for name, its in _DOUBLE_BYTE.items()),
]


def guess(data: bytes, errors: str) -> str:
    """Return the likeliest encoding of `data`: a code page, or "utf-8" if it only has stray bytes.

    `errors` names the handler that reads the bytes which cp1252 or UTF-8 does not allow.
    """
    sample = bytearray()
    for word in _WORD.finditer(data):
        sample += b" " + word[0][:_SAMPLE_BYTES]
        if len(sample) >= _SAMPLE_BYTES:
            break
    costs = {}
    for encoding, handicap, cost in _CANDIDATES:
        decoder = codecs.getincrementaldecoder(encoding)(errors if cost is _western else "strict")
        try:
            # A full sample may end inside a character.
            text = decoder.decode(sample, final=len(sample) < _SAMPLE_BYTES)
        except UnicodeError:
            continue
        costs[encoding] = handicap + cost(text)
    return min(costs, key=costs.__getitem__)
