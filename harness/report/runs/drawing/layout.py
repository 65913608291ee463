"""Places the boxes of a drawing. A box stays put in frames with the same subjects and objects."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

from harness.report.formats.console.wrapping import text_width
from harness.report.runs.drawing.frames import Frame
from harness.report.wording import printable
from harness.simulation.runs.records import LabelledObject, LabelledWorld
from harness.simulation.runs.states import Pair

Kind = Literal["class", "dataset", "object", "subject"]
Point = tuple[float, float]

LETTER = 7.3
"""The width of a character, as the drawings use a monospaced font of 12 pixels."""
LINE = 14
FACT_LINE, FACT_INDENT = 20, 46
_MAX_COLUMNS = 22
_MARGIN, _PAD, _GAP, _HEADING, _NODE, _ARCS, _DROP = 6, 7, 9, 20, 26, 40, 66


class Box(NamedTuple):
    """The rectangle of a class, a dataset, an object or a subject."""

    kind: Kind
    name: str
    x: float
    y: float
    width: float
    height: float
    caption: tuple[str, ...] = ()
    """The lines that stand above an object: its level, say."""
    sanitized: bool = False

    @property
    def middle(self) -> float:
        return self.x + self.width / 2


class DiagramLayout(NamedTuple):
    """The size of a diagram, and the places of its boxes and of the ends of its arrows."""

    width: float
    height: float
    top: float
    """Where the boxes begin. Arcs go above."""
    boxes: tuple[Box, ...]
    ports: dict[Pair, tuple[Point, Point]]
    """For a subject and an object, where the arrow between them meets each."""
    facts_top: float = 0
    """Where the list of facts begins, below the subjects."""

    def find(self, kind: Kind, name: str) -> Box | None:
        return next((box for box in self.boxes if (box.kind, box.name) == (kind, name)), None)


def fact_label(text: str) -> str:
    return shortened(text, 2 * _MAX_COLUMNS)


def shortened(name: str, most: int = _MAX_COLUMNS) -> str:
    """Return a name that fits a box, with an ellipsis inside it if it is too long.

    >>> shortened("quarterly-report-of-the-board.pdf")
    'quarterly-repor…rd.pdf'
    """
    text = printable(name)
    return text if len(text) <= most else f"{text[: most - 7]}…{text[-6:]}"


def layouts(labelled_world: LabelledWorld, frames: Sequence[Frame]) -> list[DiagramLayout]:
    """Return the layout of each frame. Frames of the same subjects and objects share one."""
    shared = {
        members: lay_out(labelled_world, [frame for frame in frames if frame.members == members])
        for members in {frame.members for frame in frames}
    }
    return [shared[frame.members] for frame in frames]


def lay_out(labelled_world: LabelledWorld, frames: Sequence[Frame]) -> DiagramLayout:
    """Place the objects above, in their datasets and classes, and the subjects below."""
    pairs = {(access.subject, access.object) for frame in frames for access in frame.arrows}
    names = _in_order(labelled_world.places, {o for f in frames for o in f.members.objects})
    items = [labelled_world.object_named(name) for name in names]
    top = _MARGIN + _ARCS * any(frame.conflicts or frame.leaks for frame in frames)
    upper = _nest(items, _levels(items), 0, top, max((len(_caption(i)) for i in items), default=0))
    subjects = _in_order(labelled_world.subjects, {s for f in frames for s in f.members.subjects})
    texts = {text for frame in frames for text, _ in frame.facts}
    inner = max(
        max((box.x + box.width for box in upper), default=0),
        len(subjects) * max((_width(name, 30) + _GAP for name in subjects), default=0),
        max((text_width(fact_label(text)) * LETTER + FACT_INDENT for text in texts), default=0),
        150,
    )
    shift = _MARGIN + (inner - max((box.x + box.width for box in upper), default=0)) / 2
    upper = [box._replace(x=box.x + shift) for box in upper]
    floor = max((box.y + box.height for box in upper), default=top)
    lower = []
    for index, name in enumerate(subjects):
        width, middle = _width(name, 30), _MARGIN + inner * (index + 0.5) / len(subjects)
        lower.append(Box("subject", name, middle - width / 2, floor + _DROP, width, _NODE))
    height = floor + _MARGIN + (_DROP + _NODE) * bool(subjects)
    boxes = (*upper, *lower)
    rows = max((len(frame.facts) for frame in frames), default=0)
    full = height + rows * FACT_LINE + _MARGIN * bool(rows)
    return DiagramLayout(inner + 2 * _MARGIN, full, top, boxes, _ports(boxes, pairs), height)


def _in_order(world: Iterable[str], names: set[str]) -> list[str]:
    """Put names in the order of the world, with those that it lacks last."""
    return list(dict.fromkeys([*filter(names.__contains__, world), *sorted(names)]))


def _levels(items: Sequence[LabelledObject]) -> list[tuple[Kind, Callable[[LabelledObject], str]]]:
    """Return the kinds of box that go around these objects, the outermost first.

    Lin's worlds have no classes, and Bell-LaPadula's no datasets either.
    """
    levels: list[tuple[Kind, Callable[[LabelledObject], str]]] = [
        ("class", lambda item: item.coi_class),
        ("dataset", lambda item: item.dataset),
    ]
    return [(kind, key) for kind, key in levels if any(map(key, items))]


def _nest(
    items: Sequence[LabelledObject],
    levels: Sequence[tuple[Kind, Callable[[LabelledObject], str]]],
    x: float,
    y: float,
    caption_lines: int,
) -> list[Box]:
    """Place boxes from `x` rightwards, and return each followed by those inside it."""
    boxes: list[Box] = []
    if not levels:
        for item in items:
            caption = _caption(item)
            width = max([_width(item.name, 20), *(_width(line, 4) for line in caption)])
            boxes.append(
                Box("object", item.name, x, y + caption_lines * LINE, width, _NODE, caption)
            )
            x += width + _GAP
        return boxes
    (kind, key), *deeper = levels
    for name in dict.fromkeys(map(key, items)):
        members = [item for item in items if key(item) == name]
        inside = _nest(members, deeper, x + _PAD, y + _HEADING, caption_lines)
        needed = max(box.x + box.width for box in inside) + _PAD - x
        width = max(needed, _width(name, 2 * _PAD))
        height = max(box.y + box.height for box in inside) + _PAD - y
        public = kind == "dataset" and all(item.sanitized for item in members)
        boxes.append(Box(kind, name, x, y, width, height, sanitized=public))
        boxes += [box._replace(x=box.x + (width - needed) / 2) for box in inside]
        x += width + _GAP
    return boxes


def _caption(item: LabelledObject) -> tuple[str, ...]:
    return tuple(item.label.split(", ", 1)) if item.label else ()


def _width(text: str, padding: float) -> float:
    return text_width(shortened(text)) * LETTER + padding


def _ports(boxes: Iterable[Box], pairs: set[Pair]) -> dict[Pair, tuple[Point, Point]]:
    """Return the ends of each arrow. Those at one box are spread out so that they do not cross."""
    by_name = {(box.kind, box.name): box for box in boxes}

    def port(box: Box, others: list[Box], other: Box, y: float) -> Point:
        place = sorted(others, key=lambda each: each.x).index(other)
        return box.x + box.width * (place + 0.5) / len(others) * 0.8 + box.width * 0.1, y

    ports = {}
    for subject, item in sorted(pairs):
        low, high = by_name["subject", subject], by_name["object", item]
        objects = [by_name["object", o] for s, o in pairs if s == subject]
        subjects = [by_name["subject", s] for s, o in pairs if o == item]
        ports[subject, item] = (
            port(low, objects, high, low.y - 2),
            port(high, subjects, low, high.y + high.height + 2),
        )
    return ports
