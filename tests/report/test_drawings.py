from itertools import combinations
from xml.etree import ElementTree

import pytest

from harness.report.drawing.frames import frames
from harness.report.drawing.layout import lay_out
from harness.report.drawing.svg import trace_svg
from harness.report.wording import printable
from harness.simulation.traces import (
    Access,
    AccessState,
    AccessTrace,
    Event,
    LabelledObject,
    LabelledWorld,
    Request,
)
from harness.workflows.replication.scenarios import check_scenarios

SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture(scope="module")
def traces(session):
    return {result.name: result.trace for result in check_scenarios(session).results}


def inside(inner, outer):
    across = outer.x < inner.x and inner.x + inner.width < outer.x + outer.width
    return across and outer.y < inner.y and inner.y + inner.height < outer.y + outer.height


def test_objects_are_in_their_datasets_and_those_in_their_classes(traces):
    for trace in traces.values():
        layout = lay_out(trace.labelled_world, frames(trace))
        for item in trace.labelled_world.objects:
            dataset = layout.find("dataset", item.dataset)
            assert inside(layout.find("object", item.name), dataset)
            assert inside(dataset, layout.find("class", item.coi_class))
        for a, b in combinations(layout.boxes, 2):
            assert a.kind != b.kind or a.x + a.width < b.x


def test_figure_1_marks_what_is_revoked_and_what_blocks(traces):
    _, granted, denied, *_ = frames(traces["fig-1"])
    assert granted.arrows == {
        Access("read", "s1", "o2"): "held",
        Access("read", "s1", "o3"): "new",
        Access("write", "s1", "o2"): "revoked",
    }
    assert denied.arrows == {
        Access("read", "s1", "o1"): "denied",
        Access("read", "s1", "o2"): "blocker",
        Access("read", "s1", "o3"): "held",
    }


def test_only_a_leak_is_marked_as_one(traces):
    last = frames(traces["fig-6"])[-1]
    assert last.arrows[Access("write", "s1", "o2")] == "leak"
    assert last.arrows[Access("read", "s2", "o1")] == "leaked"
    assert "leak: o1 reaches o2" in trace_svg(traces["fig-6"])
    flowing = "".join(note.text for frame in frames(traces["fig-7"]) for note in frame.notes)
    assert "flow: o2 reaches o4" in flowing and "leak" not in flowing


@pytest.mark.parametrize(("field", "downwards"), [("reads", True), ("writes", False)])
def test_an_arrow_points_the_way_that_information_goes(field, downwards):
    trace = AccessTrace(
        "t",
        LabelledWorld(("s",), (LabelledObject("o"),)),
        AccessState(**{field: frozenset({("s", "o")})}),
    )
    (line,) = ElementTree.fromstring(trace_svg(trace)).iter(f"{SVG}line")
    assert (float(line.get("y2")) > float(line.get("y1"))) == downwards


def test_an_empty_world_is_drawn():
    assert "Start" in trace_svg(AccessTrace("empty", LabelledWorld((), ()), AccessState()))


def test_hostile_names_stay_text():
    name = '</text><script x="&">\x00\ud800]]>' + "長" * 40
    after = AccessState(frozenset({(name, name)}), conflicts=frozenset({(name, name)}))
    event = Event(Request("read", name, name), name, after, ("read",), broken=(name,))
    labelled_world = LabelledWorld((name,), (LabelledObject(name, name, name, label=name),))
    root = ElementTree.fromstring(
        trace_svg(AccessTrace(name, labelled_world, AccessState(), (event,))).encode()
    )
    assert root.find(f".//{SVG}script") is None
    assert f"object {printable(name)}" in [title.text for title in root.iter(f"{SVG}title")]
