"""Text for the page, marked so that a browser wraps it between tokens and never inside a name."""

import re

from markupsafe import Markup, escape

from harness.report.tokens import pieces, tokens
from harness.report.wording import printable

_ALWAYS_FITS = 24
_UNBREAKABLE = re.compile(r"[A-Za-z0-9_=&:;,/.()\[\]{}]*| +")
"""What a browser breaks at most beside a bracket. It would break at a hyphen or a quoted space."""


def breakable(value: object) -> Markup:
    """Escape a text, and let it wrap between its tokens."""
    parts = [part for piece in pieces(printable(str(value))) for part in _split(piece)]
    html = []
    for part, following in zip(parts, [*parts[1:], " "], strict=False):
        safe = _UNBREAKABLE.fullmatch(part)
        html.append(escape(part) if safe else Markup('<span class="whole">%s</span>') % part)
        if part.strip() and following.strip():
            html.append(Markup("<wbr>"))
    return Markup().join(html)


def _split(piece: str) -> list[str]:
    """Split a piece that a phone may have no room for: around brackets, and after slashes."""
    if len(piece) <= _ALWAYS_FITS:
        return [piece]
    parts: list[str] = []
    for token in tokens(piece):
        parts += [token] if re.search("['\"`]", token) else re.findall(r"/*[^/]+/*|/+", token)
    return parts
