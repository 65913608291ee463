"""Guesses the *code page* of text that is not Unicode: an encoding such as cp1251.

Each candidate decodes a sample and gives it a *cost*: roughly the bits that it takes to write its
characters in the candidate's languages. The cheapest wins. Only the characters outside ASCII count,
as a spec is mostly ASCII, with a few names and comments in the user's language.
"""

# ruff: noqa: RUF001 (the letters of other alphabets are meant)

import codecs
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

_SAMPLE_BYTES = 2048
_WORD = re.compile(rb"[A-Za-z]?[\x80-\xff][@-\xff]{0,%d}" % _SAMPLE_BYTES)
_RULER = re.compile(rb"(.)\1(?:\1\1)+")
_JOINERS = "\xa0\xad‘’´–—…·×÷¬"
"""The signs that may also stand between two letters."""
_SIGNS = _JOINERS + "“”„«»•°§¶©®™€£¥¢¿¡№±¹²³¼½¾µ†‡‰¯¤"
_BESIDE_WORDS = "\xa0‘’“”„«»–—…¿¡"
"""The signs that often touch a character outside ASCII."""
_UNLIKELY = 18.0

# The letters of each language, beside those of ASCII.
_WESTERN = "àâçéèêëîïôœùûüÿ áéíóúñüºª áàâãçéêíóôõúºª àèéìíòóùúïüç äöüßé æøåé äöåõüšž áéíóúýðþæö"
_CENTRAL = "áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ"
_TURKISH = "âçğıîöşûüİ"
_RARE_LETTERS = "ýðþđţìùû"


def _sign(before: str, character: str, after: str) -> float:
    """Return the cost of a character that is no letter of the candidate's languages."""
    allowed = _JOINERS if before.isalpha() and after.isalpha() else _SIGNS
    if character not in allowed:
        return _UNLIKELY
    is_apart = (before + after).replace(character, "").isascii()
    return 4 if is_apart or character in _BESIDE_WORDS else 10


def _capitals(word: str) -> float:
    """Return the cost of the capital letters inside a word."""
    pairs = (pair for pair in pairwise(word) if not "".join(pair).isascii())
    return sum(8 * first.islower() + first.isupper() for first, then in pairs if then.isupper())


def _latin(languages: str, word: str) -> float:
    """Return the cost of a word in a Latin alphabet. Each word may be of another language.

    The same bytes often spell letters in several of these code pages. Nearly all cost the same, so
    cp1252 loses only for words that none of its languages has, however many the others are.
    """
    cost, letters = _capitals(word), []
    for before, character, after in zip(f" {word}", word, f"{word[1:]} ", strict=False):
        if not character.isascii():
            letter = character if character in languages else character.lower()
            if letter in languages:
                letters.append(letter)
                cost += 5 if letter in _RARE_LETTERS else 3
            else:
                cost += _sign(before, character, after)
            if before.isalpha() and character.isalpha() and not before.isascii():
                cost += 3  # Accented letters mostly stand among ASCII ones.
    return cost + 6 * min(sum(c not in its for c in letters) for its in languages.split())


def _alphabetic(letters: str, word: str) -> float:
    """Return the cost of a word in another alphabet, whose most frequent `letters` come first."""
    cost = _capitals(word) + 8 * _changes_of_script(word)
    for before, character, after in zip(f" {word}", word, f"{word[1:]} ", strict=False):
        if not character.isascii():
            rank = letters.find(character.lower())
            cost += _sign(before, character, after) if rank < 0 else 3 + 5 * rank / len(letters)
    return cost


def _double_byte(encoding: str, common: dict[tuple[int, int], float], word: str) -> float:
    """Return the cost of an East Asian word. `common` has the cost of some ranges of codes."""
    cost = 4.0 * _changes_of_script(word)
    for character in word:
        if not character.isascii():
            code = int.from_bytes(character.encode(encoding, "replace"))
            is_extension = encoding in ("gbk", "cp949") and code & 0xFF < 0xA1
            costs = (c for (low, high), c in common.items() if low <= code <= high)
            cost += 24 if is_extension else next(costs, 20)
    return cost


def _changes_of_script(word: str) -> int:
    return sum((a + b).isalpha() and a.isascii() != b.isascii() for a, b in pairwise(word))


_ALPHABETS = {
    "cp1251": "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфіъёїєўґјљњћђџ",
    "cp1253": "αοιετνσρηπκυμλςίόάέδγήωύχθφώβξζψϊϋΐΰ",
    "cp1255": "יוהלאמרתבשנםעדקחכפןסגטצזךףץ",
    "cp1256": "اليمونرتبةعدهسفكقأحجشطصىخإضزثذغئءظؤآپچگک",
}
# The ranges are punctuation, pinyin, kana, Hangul, and the most frequent ideographs.
_DOUBLE_BYTE: dict[str, dict[tuple[int, int], float]] = {
    "gbk": {(0xA1A1, 0xA1FE): 9, (0xA3A1, 0xA3BF): 9, (0xA8A1, 0xA8BA): 9, (0xB0A1, 0xD7F9): 10},
    "cp949": {(0xA1A1, 0xA1FE): 10, (0xB0A1, 0xC8FE): 9.5},
    "cp932": {(0x8140, 0x817A): 8, (0x829F, 0x8396): 8, (0x889F, 0x9872): 11},
    "cp950": {(0xA140, 0xA17E): 9, (0xA440, 0xC67E): 11},
}
# Each has a handicap, so that a few accents, which fit many code pages, are read as cp1252.
_CANDIDATES: Sequence[tuple[str, float, Callable[[str], float]]] = [
    ("cp1252", 0, partial(_latin, _WESTERN)),
    ("utf-8", 3, partial(_latin, f"{_WESTERN} {_CENTRAL} {_TURKISH}")),
    ("cp1250", 8, partial(_latin, _CENTRAL)),
    ("cp1254", 8, partial(_latin, _TURKISH)),
    *(
        (name, 2 if name == "cp1251" else 8, partial(_alphabetic, its))
        for name, its in _ALPHABETS.items()
    ),
    *((name, 2, partial(_double_byte, name, its)) for name, its in _DOUBLE_BYTE.items()),
]


def guess(data: bytes, errors: str) -> str:
    """Return the likeliest encoding of `data`: a code page, or "utf-8" if it only has stray bytes.

    `errors` names the handler that reads the bytes which cp1252 or UTF-8 does not allow.
    """
    words, costs = _sample(data), {}
    for encoding, handicap, cost in _CANDIDATES:
        handler = errors if encoding in ("cp1252", "utf-8") else "strict"
        decoder = codecs.getincrementaldecoder(encoding)
        try:
            # A long word is cut short, perhaps inside a character.
            texts = [decoder(handler).decode(word, len(word) < _SAMPLE_BYTES) for word in words]
        except UnicodeError:
            continue
        costs[encoding] = handicap + sum(map(cost, texts))
    return min(costs, key=costs.__getitem__)


def _sample(data: bytes) -> list[bytes]:
    """Return the first words that are not ASCII. A repeated word or sign is no new evidence."""
    words: set[bytes] = set()
    size = 0
    for found in _WORD.finditer(data):
        if found[0] not in words:
            words.add(found[0])
            if (size := size + len(found[0])) >= _SAMPLE_BYTES:
                break
    return [w if len(w) >= _SAMPLE_BYTES else _RULER.sub(rb"\1\1", w) for w in sorted(words)]
