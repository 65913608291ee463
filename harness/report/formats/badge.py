"""The badge, as SVG and as a shields.io endpoint."""

import json
import re
from typing import NamedTuple

from harness.report.formats.markup import SVG, element, standalone
from harness.report.wording import Status

SPEC_LABEL = "{log} spec"
_COLOURS = {"proved": "brightgreen", "expected": "blue", "unknown": "orange", "refuted": "red"}
_FILLS = {"brightgreen": "#2e7d32", "blue": "#1565c0", "orange": "#a85d00", "red": "#c62828"}
# shields.io refuses a field that it does not know, so this file is known by its exact form.
_ENDPOINT = re.compile(
    rb'\{"schemaVersion": 1, "label": "(Brewer-Nash|\{log\} spec|harness|audit)", '
    rb'"message": "((not )?(replicated|verified)|(not|verified and) certified|as expected'
    rb'|clean|violations found|not fully checked|did not finish)", "color": "\w+"\}\n'
)


class Badge(NamedTuple):
    """What a badge says, under the names that shields.io gives its fields."""

    label: str
    message: str
    color: str


UNFINISHED = Badge("harness", "did not finish", "red")


def badge_of(result: Status, label: str) -> Badge:
    return Badge(label, result.text, _COLOURS[result.tone])


def badge_files(shown: Badge) -> dict[str, str]:
    """Return the text of each file of a badge, by its name."""
    endpoint = json.dumps({"schemaVersion": 1, **shown._asdict()}) + "\n"
    return {"badge.svg": _badge_svg(shown), "badge.json": endpoint}


def is_endpoint(data: bytes) -> bool:
    """Say whether these bytes are a badge.json that harness wrote."""
    return bool(_ENDPOINT.fullmatch(data))


def _badge_svg(shown: Badge) -> str:
    left, right = (round(len(text) * 6.3) + 14 for text in (shown.label, shown.message))
    words = f"{shown.label}: {shown.message}"
    root = element(None, "svg", xmlns=SVG, width=left + right, height=20, role="img")
    element(root, "title", words)
    element(root, "rect", width=left + right, height=20, rx=3, fill="#555")
    element(root, "rect", x=left, width=right, height=20, rx=3, fill=_FILLS[shown.color])
    element(root, "rect", x=left, width=4, height=20, fill=_FILLS[shown.color])
    font = "Verdana,DejaVu Sans,sans-serif"
    letters = element(root, "g", fill="#fff", font_family=font, font_size=11)
    for text, x, width in ((shown.label, 0, left), (shown.message, left, right)):
        element(letters, "text", text, x=x + 7, y=14, textLength=width - 14)
    return standalone(root)
