"""XML and SVG are built as trees, so that a name can never become markup."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from harness.report.wording import GENERATOR, printable

SVG = "http://www.w3.org/2000/svg"


def element(parent: Element | None, tag: str, text: str = "", /, **attributes: object) -> Element:
    """Make an element, and append it to `parent` if there is one.

    In attribute names `_` stands for `-`. Control characters, which XML forbids, are escaped.
    """
    escaped = {
        name.rstrip("_").replace("_", "-"): printable(
            f"{value:.1f}".removesuffix(".0") if isinstance(value, float) else str(value)
        )
        for name, value in attributes.items()
    }
    node = Element(tag, escaped)
    node.text = "\n".join(map(printable, text.split("\n")))
    if parent is not None:
        parent.append(node)
    return node


def inline(root: Element) -> str:
    """Serialise an element for use inside a page."""
    return ElementTree.tostring(root, encoding="unicode")


def standalone(root: Element) -> str:
    """Serialise an element as a whole XML file that names its generator."""
    opening = f'<?xml version="1.0" encoding="utf-8"?>\n<!-- generator: {GENERATOR} -->\n'
    return f"{opening}{inline(root)}\n"
