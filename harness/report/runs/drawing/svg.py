"""Access traces as SVG: a drawing for each frame of the page, or one file with all the frames."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from harness.base import resources
from harness.report.formats.markup import SVG, element, inline, standalone
from harness.report.runs.drawing.frames import Frame, Mark, frames, left_out, legend_of
from harness.report.runs.drawing.layout import LETTER, DiagramLayout, layouts
from harness.report.runs.drawing.wall import Arrow, draw_arrows, draw_frame
from harness.report.runs.step_notes import StepNote
from harness.report.wording import printable
from harness.simulation.runs.records import AccessTrace

_PAGE_WIDTH, _MIN_PANEL, _GAP, _LINE = 1000, 250, 16, 17
Text = tuple[str, str]
"""A line and its style."""


class Strip(NamedTuple):
    """The drawings of a trace and of its legend for the page, each an SVG element as text."""

    panels: list[tuple[Frame, str]]
    legend: list[tuple[str, str]]
    width: int


class _Panel(NamedTuple):
    """A frame, with its place in a row of the standalone file."""

    frame: Frame
    layout: DiagramLayout
    x: float
    width: float


def strip(trace: AccessTrace) -> Strip:
    """Draw each frame of a trace, and each mark that the frames use."""
    shown = frames(trace)
    if omitted := left_out(trace, shown):
        shown[-1] = shown[-1]._replace(notes=(*shown[-1].notes, StepNote(omitted)))
    placed = layouts(trace.labelled_world, shown)
    panels = []
    for frame, layout in zip(shown, placed, strict=True):
        words = frame.description(legend_of(trace))
        root = _canvas(layout.width, layout.height, role="img", aria_label=words)
        draw_frame(root, layout, frame)
        panels.append((frame, inline(root)))
    legend = []
    for mark, meaning in _legend(trace, shown).items():
        root = _canvas(46, 18, aria_hidden="true")
        draw_arrows(root, [Arrow((2, 9), (44, 9), mark)])
        legend.append((meaning, inline(root)))
    return Strip(panels, legend, round(max(layout.width for layout in placed)))


def trace_svg(trace: AccessTrace) -> str:
    """Return one standalone SVG document with the frames of a trace, a title and a legend."""
    shown = frames(trace)
    rows = _rows(shown, layouts(trace.labelled_world, shown))
    width = max(480, *(row[-1].x + row[-1].width + _GAP for row in rows))
    body = element(None, "g")
    opening = [(trace.title, "heading"), (" ".join(trace.caption.split()), "")]
    opening.append((left_out(trace, shown), "note"))
    y = _write(body, opening, _GAP, _GAP, width - 2 * _GAP) + _GAP
    for row in rows:
        y = max(_draw_panel(body, panel, y) for panel in row) + _GAP
    y = _write(body, [(key([trace]), "note")], _GAP, y, width - 2 * _GAP) + 6
    for mark, meaning in _legend(trace, shown).items():
        draw_arrows(body, [Arrow((_GAP, y + 13), (_GAP + 42, y + 13), mark)])
        y = _write(body, [(meaning, "note")], _GAP + 52, y, width) + 2
    root = _canvas(width, y + _GAP, xmlns=SVG, role="img")
    element(root, "title", trace.title)
    element(root, "style", (resources.TEMPLATES / "report" / "wall.css").read_text("utf-8"))
    element(root, "rect", class_="paper", width="100%", height="100%")
    root.append(body)
    return standalone(root)


def key(traces: Iterable[AccessTrace]) -> str:
    """Say how to read the drawings of some traces. Leave out what their worlds do not have."""
    traces = list(traces)
    objects = [item for trace in traces for item in trace.labelled_world.objects]
    sentences = {
        "Objects sit in their datasets.": any(item.dataset for item in objects),
        "Datasets sit in their conflict classes (dashed).": any(item.coi_class for item in objects),
        "Datasets that conflict are joined by #.": any(trace.end.conflicts for trace in traces),
        "A dotted dataset is sanitized.": any(item.sanitized for item in objects),
        "Each object has its label above it.": any(item.label for item in objects),
        "Subjects are below the objects. An arrow points the way that information goes: a read at "
        "the subject, a write at the object, read-write at both.": bool(objects),
        "The list in each drawing says what holds after that step.": any(
            trace.start.variables for trace in traces
        ),
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def _rows(shown: Sequence[Frame], placed: Sequence[DiagramLayout]) -> list[list[_Panel]]:
    """Put the frames in rows, with as many in each as the page has room for."""
    rows: list[list[_Panel]] = []
    x: float = _PAGE_WIDTH
    for frame, layout in zip(shown, placed, strict=True):
        width = max(layout.width, _MIN_PANEL)
        if x + width > _PAGE_WIDTH:
            rows.append([])
            x = _GAP
        rows[-1].append(_Panel(frame, layout, x, width))
        x += width + _GAP
    return rows


def _draw_panel(parent: Element, panel: _Panel, y: float) -> float:
    """Draw a frame with its caption, and return where it ends."""
    frame, layout, x, width = panel
    y = _write(parent, [(frame.title, "heading")], x, y, width) + 6
    draw_frame(element(parent, "g", transform=f"translate({x - 6:.1f} {y:.1f})"), layout, frame)
    notes = [(note.text, "alarm" if note.alarming else "") for note in frame.notes]
    return _write(parent, notes, x, y + layout.height, width)


def _write(parent: Element, texts: Sequence[Text], x: float, y: float, width: float) -> float:
    """Write texts below `y`, wrapped to `width`, and return where they end."""
    for text, style in texts:
        for line in textwrap.wrap(printable(text), int(width / LETTER)):
            y += _LINE
            element(parent, "text", line, class_=f"prose {style}".strip(), x=x, y=y)
    return y


def _legend(trace: AccessTrace, shown: Sequence[Frame]) -> dict[Mark, str]:
    """Return the meaning of each mark that the frames use."""
    used = {mark for frame in shown for mark in frame.arrows.values()}
    used |= {mark for frame in shown for _, mark in frame.facts}
    return {mark: meaning for mark, meaning in legend_of(trace).items() if mark in used}


def _canvas(width: float, height: float, **attributes: str) -> Element:
    width, height = round(width), round(height)
    box = f"0 0 {width} {height}"
    return element(
        None, "svg", class_="wall", width=width, height=height, viewBox=box, **attributes
    )
