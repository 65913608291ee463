"""Draws one frame in the paper's manner. An arrow points the way that information goes.

Every mark has a shape of its own, so none is told by its colour alone.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from harness.report.formats.markup import element
from harness.report.runs.drawing.frames import Frame, Mark
from harness.report.runs.drawing.layout import (
    FACT_INDENT,
    FACT_LINE,
    LINE,
    Box,
    DiagramLayout,
    Point,
    fact_label,
    shortened,
)
from harness.simulation.runs.states import Access

_DROP = "M0-4.2C4.6 1.4 3 4 0 4S-4.6 1.4 0-4.2Z"
_SIGNS = {
    "revoked": "M-3-3L3 3M3-3L-3 3",
    "denied": "M-4 0H4",
    "blocker": "M0-4V.6M0 3.6V3.7",
    "leak": _DROP,
    "leaked": _DROP,
}
_LANE, _ROOM = 5.5, 18


class Arrow(NamedTuple):
    """The arrow of an access. `both` gives it a head at each end."""

    start: Point
    end: Point
    mark: Mark
    both: bool = False

    def at(self, share: float) -> Point:
        """Return the point at this share of the way from the start to the end."""
        return _towards(self.start, self.end, math.dist(self.start, self.end) * share)


def draw_frame(parent: Element, layout: DiagramLayout, frame: Frame) -> None:
    """Draw the boxes, the arcs, the arrows and the facts of a frame into `parent`."""
    reached = {leak.target for leak in frame.leaks}
    for box in layout.boxes:
        _box(parent, box, box.kind == "object" and box.name in reached)
    _arcs(parent, layout, frame)
    draw_arrows(parent, list(_arrows(layout, frame)))
    _facts(parent, layout, frame)


def draw_arrows(parent: Element, arrows: Sequence[Arrow]) -> None:
    """Draw arrows, and on top of them the sign of each one's mark."""
    for start, end, mark, both in arrows:
        group = element(parent, "g", class_=f"arrow {mark}")
        (x1, y1), (x2, y2) = _towards(start, end, 6 * both), _towards(end, start, 6)
        element(group, "line", x1=x1, y1=y1, x2=x2, y2=y2)
        _head(group, start, end)
        if both:
            _head(group, end, start)
    for arrow in arrows:
        if arrow.mark in _SIGNS:
            x, y = _clear_spot(arrow, [other for other in arrows if other != arrow])
            place = f"translate({x:.1f} {y:.1f})"
            sign = element(parent, "g", class_=f"sign {arrow.mark}", transform=place)
            element(sign, "circle", r=7.5)
            element(sign, "path", d=_SIGNS[arrow.mark])


def _arrows(layout: DiagramLayout, frame: Frame) -> Iterator[Arrow]:
    for (subject, item), ((low_x, low_y), (high_x, high_y)) in layout.ports.items():
        read, write = (frame.arrows.get(Access(m, subject, item)) for m in ("read", "write"))
        if read and read == write:
            yield Arrow((high_x, high_y), (low_x, low_y), read, both=True)
            continue
        apart = _LANE if read and write else 0
        if read:
            yield Arrow((high_x - apart, high_y), (low_x - apart, low_y), read)
        if write:
            yield Arrow((low_x + apart, low_y), (high_x + apart, high_y), write)


def _facts(parent: Element, layout: DiagramLayout, frame: Frame) -> None:
    """List the facts, each after an arrow that has its mark."""
    for row, (text, mark) in enumerate(frame.facts):
        y = layout.facts_top + (row + 0.5) * FACT_LINE
        group = element(parent, "g", class_="fact")
        element(group, "title", text)
        draw_arrows(group, [Arrow((6, y), (FACT_INDENT - 4, y), mark)])
        element(group, "text", fact_label(text), class_="prose", x=FACT_INDENT + 2, y=y + 4)


def _clear_spot(arrow: Arrow, others: Sequence[Arrow]) -> Point:
    """Find where a sign is furthest from other arrows, so that it is plain which one it marks."""
    crowd = [other.at(step / 16) for other in others for step in range(17)]

    def room(spot: Point) -> float:
        return round(min([_ROOM, *(math.dist(spot, point) for point in crowd)]) / 3)

    return max(map(arrow.at, (0.45, 0.55, 0.35, 0.65, 0.25, 0.75)), key=room)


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


def _arcs(parent: Element, layout: DiagramLayout, frame: Frame) -> None:
    """Draw the conflicts between datasets, or else a leak, as arcs above the boxes."""
    for pair in sorted(frame.conflicts):
        first, second = (layout.find("dataset", name) for name in pair)
        if first and second:
            style = "conflict new" if pair in frame.new_conflicts else "conflict"
            _arc(parent, style, "#", first.middle, second.middle, layout.top)
    # The caption lists every leak. The one that came furthest is drawn, if the space is free.
    if frame.leaks and not frame.conflicts:
        leak = max(frame.leaks, key=lambda flow: len(flow.carriers))
        source, target = layout.find("object", leak.source), layout.find("object", leak.target)
        if source and target:
            group = _arc(parent, "leak", "leak", source.middle, target.middle, layout.top - 2, 31)
            _head(group, (target.middle, 0), (target.middle, layout.top))


def _arc(
    parent: Element, style: str, label: str, start: float, end: float, y: float, rise: float = 0
) -> Element:
    """Draw a labelled arc. A longer one rises higher, so that it clears those under it."""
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
    (x, y), (tip_x, tip_y) = _towards(tip, start, 9), tip
    dx, dy = (tip_y - y) * 0.45, (x - tip_x) * 0.45
    corners = (tip, (x + dx, y + dy), (x - dx, y - dy))
    element(parent, "polygon", points=" ".join(f"{a:.1f},{b:.1f}" for a, b in corners))


def _towards(start: Point, end: Point, distance: float) -> Point:
    share = distance / math.dist(start, end)
    (x1, y1), (x2, y2) = start, end
    return x1 + (x2 - x1) * share, y1 + (y2 - y1) * share
