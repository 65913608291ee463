"""Draws one frame in the paper's manner. An arrow points the way that information goes.

Every mark has a shape of its own, so none is told by its colour alone.
"""

import math
from xml.etree.ElementTree import Element

from harness.report.frames import Frame, Mark
from harness.report.layout import LINE, Box, Layout, Point, shortened
from harness.report.markup import element
from harness.simulation.story import Access

_SIGNS = {
    "revoked": "M-3-3L3 3M3-3L-3 3",
    "denied": "M-4 0H4",
    "blocker": "M0-4V.6M0 3.6V3.7",
    "leak": "M0-4.2C4.6 1.4 3 4 0 4S-4.6 1.4 0-4.2Z",
}
_LANE = 4.5
_MAX_LEAK_ARCS = 1


def draw_frame(parent: Element, layout: Layout, frame: Frame) -> None:
    reached = {leak.target for leak in frame.leaks}
    for box in layout.boxes:
        _box(parent, box, box.kind == "object" and box.name in reached)
    _arcs(parent, layout, frame)
    signs = element(None, "g")
    for (subject, item), (low, high) in layout.ports.items():
        read, write = (frame.arrows.get(Access(m, subject, item)) for m in ("read", "write"))
        if read and read == write:
            draw_arrow(parent, signs, high, low, read, both=True)
            continue
        apart = _LANE if read and write else 0
        if read:
            draw_arrow(parent, signs, *_beside(high, low, apart), read)
        if write:
            draw_arrow(parent, signs, *_beside(low, high, apart), write)
    parent.append(signs)


def draw_arrow(
    parent: Element, signs: Element, start: Point, end: Point, mark: Mark, *, both: bool = False
) -> None:
    """Its sign goes into `signs`, which lies above all arrows."""
    group = element(parent, "g", class_=f"arrow {mark}")
    (x1, y1), (x2, y2) = _towards(start, end, 6 * both), _towards(end, start, 6)
    element(group, "line", x1=x1, y1=y1, x2=x2, y2=y2)
    _head(group, start, end)
    if both:
        _head(group, end, start)
    if mark in _SIGNS:
        x, y = _towards(start, end, math.dist(start, end) * 0.45)
        sign = element(signs, "g", class_=f"sign {mark}", transform=f"translate({x:.1f} {y:.1f})")
        element(sign, "circle", r=7.5)
        element(sign, "path", d=_SIGNS[mark])


def _box(parent: Element, box: Box, reached: bool) -> None:
    style = box.kind + " sanitized" * box.sanitized + " reached" * reached
    group = element(parent, "g", class_=style)
    element(group, "title", f"{'sanitized ' * box.sanitized}{box.kind} {box.name}")
    radius = {"class": 10, "dataset": 6, "object": 3, "subject": 13}[box.kind]
    element(group, "rect", x=box.x, y=box.y, width=box.width, height=box.height, rx=radius)
    baseline = box.y + (17.5 if box.kind in ("object", "subject") else 14)
    element(group, "text", shortened(box.name), x=box.middle, y=baseline)
    for index, line in enumerate(reversed(box.caption)):
        element(
            group, "text", shortened(line), class_="note", x=box.middle, y=box.y - 4 - index * LINE
        )


def _arcs(parent: Element, layout: Layout, frame: Frame) -> None:
    for pair in sorted(frame.conflicts):
        first, second = (layout.find("dataset", name) for name in pair)
        if first and second:
            style = "conflict new" if pair in frame.new_conflicts else "conflict"
            _arc(parent, style, "#", first.middle, second.middle, layout.top)
    for leak in frame.leaks[:_MAX_LEAK_ARCS]:
        source, target = layout.find("object", leak.source), layout.find("object", leak.target)
        if source and target:
            group = _arc(parent, "leak", "leak", source.middle, target.middle, layout.top - 2, 31)
            _head(group, (target.middle, 0), (target.middle, layout.top))


def _arc(
    parent: Element, style: str, label: str, start: float, end: float, y: float, rise: float = 0
) -> Element:
    """A longer arc rises higher, so that it clears the shorter ones under it."""
    rise = rise or min(6 + abs(end - start) / 8, 34)
    group = element(parent, "g", class_=f"arc {style}")
    peak = y - rise * 4 / 3
    element(
        group,
        "path",
        d=f"M{start:.1f} {y}C{start:.1f} {peak:.1f} {end:.1f} {peak:.1f} {end:.1f} {y}",
    )
    element(group, "text", label, x=(start + end) / 2, y=y - rise + 4)
    return group


def _head(parent: Element, start: Point, tip: Point) -> None:
    base = _towards(tip, start, 9)
    corners = (tip, _beside(base, tip, 4)[0], _beside(base, tip, -4)[0])
    element(parent, "polygon", points=" ".join(f"{x:.1f},{y:.1f}" for x, y in corners))


def _towards(start: Point, end: Point, distance: float) -> Point:
    share = distance / math.dist(start, end)
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share


def _beside(start: Point, end: Point, distance: float) -> tuple[Point, Point]:
    """The same line, moved to its right."""
    share = distance / math.dist(start, end)
    dx, dy = (start[1] - end[1]) * share, (end[0] - start[0]) * share
    return (start[0] + dx, start[1] + dy), (end[0] + dx, end[1] + dy)
