"""Renders the templates of HTML pages. A page is one file that needs no network."""

import re

import jinja2
from markupsafe import Markup, escape

from harness.base import resources
from harness.report.formats.tokens import pieces, tokens
from harness.report.wording import GENERATOR, printable

FOLDER = resources.TEMPLATES / "report"
_ALWAYS_FITS = 24
_UNBREAKABLE = re.compile(r"[A-Za-z0-9_=&:;,/.()\[\]{}]*| +")
"""What a browser breaks at most beside a bracket. It would break at a hyphen or a quoted space."""


def render(
    template: str, styles: tuple[str, ...] = ("page.css", "wall.css"), **names: object
) -> str:
    """Return a page. The templates see `names`, and each value that they print stays text."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["tokens"] = _breakable
    environment.globals.update(names)  # A macro that is imported sees only the globals.
    style = "".join((FOLDER / name).read_text("utf-8") for name in styles)
    return environment.get_template(template).render(generator=GENERATOR, style=style)


def _printable(value: object) -> object:
    """Escape the control characters in a value that a template prints, before HTML escaping."""
    return value if hasattr(value, "__html__") else printable(str(value))


def _breakable(value: object) -> Markup:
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
