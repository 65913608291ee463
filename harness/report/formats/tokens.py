"""Where a line of text may be broken: between tokens, and never inside a name."""

import re

_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`)(?!\w)"""
_PIECE = re.compile(rf" +|(?:{_QUOTED}|[^ ,])+,?|,", re.DOTALL)
_TOKEN = re.compile(rf"[][(){{}}]|(?:{_QUOTED}|[^][(){{}}])+", re.DOTALL)


def pieces(text: str) -> list[str]:
    """Split a text after each comma and around each run of spaces, but not within quotes.

    >>> pieces("N = {[s1,'a, b']}")
    ['N', ' ', '=', ' ', '{[s1,', "'a, b']}"]
    """
    return _PIECE.findall(text)


def tokens(piece: str) -> list[str]:
    """Split a piece around each bracket too. This is for a piece that is longer than a line.

    >>> tokens("{[s1,")
    ['{', '[', 's1,']
    """
    return _TOKEN.findall(piece)
