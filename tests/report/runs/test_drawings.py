from collections import Counter
from itertools import combinations
from xml.etree import ElementTree

import pytest

from harness.report.runs.drawing.frames import frames
from harness.report.runs.drawing.layout import lay_out
from harness.report.runs.drawing.svg import key, strip, trace_svg
from harness.report.wording import printable
from harness.simulation.runs.flows import flows
from harness.simulation.runs.records import (
    AccessTrace,
    Event,
    LabelledObject,
    LabelledWorld,
    Request,
)
from harness.simulation.runs.states import Access, AccessState, Items, StateChange
from harness.workflows.replication.scenarios import check_scenarios
from harness.workflows.simulate import Simulation, simulate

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


def test_the_key_has_only_what_the_world_has(session, traces):
    assert "conflict classes" in prose_of(trace_svg(traces["fig-1"]))
    assert "joined by #" not in key([traces["fig-1"]])
    levels = LabelledWorld(("s",), (LabelledObject("o", label="level 1"),))
    words = key([AccessTrace("t", levels, AccessState())])
    assert "its label" in words and "dataset" not in words.lower()
    roles = simulate(Simulation(session, "rbac-delegation"), (), (), False).trace
    assert key([roles]) == "The list in each drawing says what holds after that step."
    assert "no longer holds" in dict(strip(roles).legend)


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


FIRM = LabelledWorld(
    tuple(f"s{i}" for i in range(200)),
    tuple(LabelledObject(f"o{i}", f"d{i // 10}", f"c{i // 50}") for i in range(2000)),
)


def run_in_firm(accesses):
    state, events = AccessState(), []
    for access in accesses:
        state = state.changed(StateChange(Items((access,))))
        events.append(Event(Request(*access), "rule", state, (access.mode,)))
    return AccessTrace("t", FIRM, AccessState(), events, flows(FIRM, events))


def boxes_of(svg):
    return {title.text for title in ElementTree.fromstring(svg).iter(f"{SVG}title")} - {"t"}


def prose_of(svg):
    return " ".join(text.text for text in ElementTree.fromstring(svg).iter(f"{SVG}text"))


def test_only_what_a_run_touches_is_drawn_and_the_rest_is_counted():
    trace = run_in_firm([Access("read", "s7", "o15"), Access("write", "s7", "o1999")])
    svg = trace_svg(trace)
    assert boxes_of(svg) == {
        "subject s7",
        *("object o15", "dataset d1", "class c0"),
        *("object o1999", "dataset d199", "class c39"),
    }
    omitted = "Not drawn: 199 of 200 subjects and 1,998 of 2,000 objects."
    assert omitted in prose_of(svg)
    assert strip(trace).panels[-1][0].notes[-1].text == omitted


def test_a_long_run_is_drawn_at_a_bounded_size_with_the_steps_of_its_leak():
    accesses = [Access("read", f"s{i % 199}", f"o{i * 7 % 1990}") for i in range(1900)]
    accesses[500], accesses[900] = Access("read", "s199", "o1990"), Access("write", "s199", "o3")
    trace = run_in_firm(accesses)
    shown, svg = {frame.event: frame for frame in frames(trace)}, trace_svg(trace)
    assert list(shown) == [*range(21), 500, 900, 1899]
    assert shown[900].arrows == {accesses[500]: "leaked", accesses[900]: "leak"}
    assert shown[1899].arrows == {accesses[1899]: "new"}
    assert "Only 24 of the 1,900 steps are drawn." in prose_of(svg)
    root = ElementTree.fromstring(svg)
    assert int(root.get("width")) <= 1100 and int(root.get("height")) <= 3000


def test_a_crowded_start_and_a_step_with_many_blockers_say_what_they_leave_out():
    start = AccessState(frozenset(("s1", f"o{i}") for i in range(500)))
    denied = Event(Request("write", "s1", "o900"), "", start, blockers=tuple(start.accesses()))
    first, second = frames(AccessTrace("t", FIRM, start, (denied,)))
    assert len(first.arrows) == 6 and "494 more" in first.notes[-1].text
    assert Counter(second.arrows.values()) == {"denied": 1, "blocker": 5}
    assert len(second.notes) == 13 and second.notes[-1].text == "and 490 more"
