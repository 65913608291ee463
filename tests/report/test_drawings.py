from itertools import combinations
from xml.etree import ElementTree

import pytest

from harness.report.frames import frames
from harness.report.layout import lay_out
from harness.report.svg import story_svg
from harness.report.wording import printable
from harness.simulation.replication import check_scenarios
from harness.simulation.story import Access, Event, Item, Picture, Request, Scene, Story

SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture(scope="module")
def stories(session):
    return {played.name: played.story for played in check_scenarios(session).played}


def inside(inner, outer):
    across = outer.x < inner.x and inner.x + inner.width < outer.x + outer.width
    return across and outer.y < inner.y and inner.y + inner.height < outer.y + outer.height


def test_objects_are_in_their_datasets_and_those_in_their_classes(stories):
    for story in stories.values():
        layout = lay_out(story.scene, frames(story))
        for item in story.scene.objects:
            dataset = layout.find("dataset", item.dataset)
            assert inside(layout.find("object", item.name), dataset)
            assert inside(dataset, layout.find("class", item.coi_class))
        for a, b in combinations(layout.boxes, 2):
            assert a.kind != b.kind or a.x + a.width < b.x


def test_figure_1_marks_what_is_revoked_and_what_blocks(stories):
    _, granted, denied, *_ = frames(stories["fig-1"])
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


def test_only_a_leak_is_marked_as_one(stories):
    last = frames(stories["fig-6"])[-1]
    assert last.arrows[Access("write", "s1", "o2")] == "leak"
    assert last.arrows[Access("read", "s2", "o1")] == "leaked"
    assert "leak: o1 reaches o2" in story_svg(stories["fig-6"])
    flowing = "".join(note.text for frame in frames(stories["fig-7"]) for note in frame.notes)
    assert "flow: o2 reaches o4" in flowing and "leak" not in flowing


@pytest.mark.parametrize(("field", "downwards"), [("reads", True), ("writes", False)])
def test_an_arrow_points_the_way_that_information_goes(field, downwards):
    story = Story("t", Scene(("s",), (Item("o"),)), Picture(**{field: frozenset({("s", "o")})}))
    (line,) = ElementTree.fromstring(story_svg(story)).iter(f"{SVG}line")
    assert (float(line.get("y2")) > float(line.get("y1"))) == downwards


def test_an_empty_world_is_drawn():
    assert "Start" in story_svg(Story("empty", Scene((), ()), Picture()))


def test_hostile_names_stay_text():
    name = '</text><script x="&">\x00\ud800]]>' + "長" * 40
    after = Picture(frozenset({(name, name)}), conflicts=frozenset({(name, name)}))
    event = Event(Request("read", name, name), name, after, ("read",), broken=(name,))
    scene = Scene((name,), (Item(name, name, name, label=name),))
    root = ElementTree.fromstring(story_svg(Story(name, scene, Picture(), (event,))).encode())
    assert root.find(f".//{SVG}script") is None
    assert f"object {printable(name)}" in [title.text for title in root.iter(f"{SVG}title")]
