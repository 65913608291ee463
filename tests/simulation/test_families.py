"""Families with sorts, words and requests of their own, and the two that ship."""

import re
import shutil
from collections import Counter

import pytest
from support import ROOT, harness, harness_json

from harness.base.errors import InputError
from harness.policy.family import definition as family
from harness.report.runs.run_text import access_trace_lines
from harness.simulation.runs.conversion import trace_accesses
from harness.simulation.runs.requests import parse_request
from harness.simulation.search.breadth_first import BreadthFirstSearch
from harness.simulation.search.comparison import compare
from harness.simulation.search.exploration import explore
from harness.simulation.search.graph import Graph
from harness.simulation.search.space import Space
from harness.simulation.simulator import Simulator
from harness.workflows.new import write_starter


@pytest.fixture
def rooms(tmp_path):
    """Write the starter family, with one change to one of its files."""

    def make(file="family.toml", old="", new=""):
        write_starter(tmp_path / "rooms.toml", with_family=True)
        path = tmp_path / "rooms" / file
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new, 1))
        return tmp_path / "rooms.toml"

    return make


def run(instantiated, *texts):
    simulator = Simulator(instantiated)
    for text in texts:
        simulator.submit(parse_request(text, instantiated.source, instantiated.world, None))
    return simulator.trace()


def test_a_new_family_is_its_own_even_under_a_shipped_name(tmp_path):
    assert harness("new", "--family", "rbac", cwd=tmp_path).returncode == 0
    status, found = harness_json("explore", "rbac.toml", cwd=tmp_path)
    assert (status, found["states"]) == (0, 3 * 2)
    (tmp_path / "rbac.toml").unlink()
    again = harness("new", "--family", "rbac", cwd=tmp_path)
    assert (again.returncode, (tmp_path / "rbac.toml").exists()) == (2, False)


def test_output_uses_the_familys_words(instance, rooms):
    trace = run(
        instance(rooms(), None), "enter R=lobby P=bob", "enter ann lobby", "showOut ann bob lobby"
    )
    lines = [line.strip() for line in access_trace_lines(trace)]
    assert lines[1:3] == ["1. enter bob lobby: granted by enter", "now: bob is in lobby"]
    assert lines[-2:] == ["no longer: bob is in lobby", "end: ann is in lobby"]


def test_several_rules_answer_one_request(instance, rooms):
    entry = 'requests = [{ name = "exit", rules = ["leave", "showOut"] }]\nsorts ='
    steps = ["enter ann lobby", "enter bob lobby", "exit ann bob lobby", "exit ann lobby"]
    trace = run(instance(rooms("family.toml", "sorts =", entry), None), *steps, "leave ann lobby")
    assert [str(event.request) for event in trace.events] == [*steps, "exit ann lobby by leave"]
    assert [event.rule for event in trace.events[2:]] == ["leave", "leave", ""]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("family.toml", 'each = "room"', 'each = "rom"', "did you mean room"),
        ("family.toml", 'each = "room"', 'each = "read"', "must give the types of the subject S"),
        ("family.toml", 'value = ["room", "level"]', "", "needs the key 'value'"),
        ("family.toml", '"people"', '"parameters"', "cannot list the sort person under"),
        ("family.toml", '{ name = "room" }', '{ name = "int" }', "cannot be the name of a sort"),
        ("family.toml", "{1} is", "{0} is", "count from {1}"),
        ("family.toml", 'each = "room"', 'each = "room"\nspread = "x"', "no attribute 'x'"),
        ("family.toml", '"world.toml"', '"nowhere"', "neither a shipped world nor a file"),
        (
            "family.toml",
            "sorts =",
            'requests = [{name="go",rules=["entr"]}]\nsorts =',
            "mean enter",
        ),
        ("model.slog.j2", '"leave", "none"', '"leave", "read"', "leave cannot read or write"),
        ("world.toml", "[people]", "[subjects]", "needs the key 'people'"),
        ("world.toml", "{ clearance = 1 }", "{}", "needs a clearance for the person 'bob'"),
        ("world.toml", "level = 2", 'level = "top"', "rooms.vault.level: 'top' is not an integer"),
        ("world.toml", '["ann"]', '["vault"]', "the world has no person 'vault'"),
    ],
)
def test_a_mistake_is_explained(instance, rooms, file, old, new, message):
    with pytest.raises(InputError) as raised:
        instance(rooms(file, old, new), None)
    assert message in str(raised.value)


def test_diff_matches_arguments_as_requests_give_them(instance, rooms, write, tmp_path):
    first = instance(rooms(), None)

    def difference(name, old, new):
        shutil.copytree(tmp_path / "rooms", tmp_path / name)
        path = tmp_path / name / "model.slog.j2"
        path.write_text(re.sub(old, new, path.read_text()))
        second = instance(write(f"{name}.toml", f'family = "{name}"'), None)
        return compare(first, second, 100).difference, second

    assert difference("renamed", r"\bGuard\b", "Usher")[0] is None
    found, swapped = difference("swapped", r'("Guard": "person"), ("P": "person")', r"\2, \1")
    texts = list(map(str, found.requests))
    assert texts[-1] == "showOut ann bob lobby"
    assert [run(side, *texts).events[-1].granted for side in (first, swapped)] == [True, False]
    assert [argument.name for argument in found.traces[1].events[-1].request.arguments] == [
        "P",
        "Guard",
        "R",
    ]


def test_policies_of_other_sorts_cannot_be_compared():
    found = harness("diff", "paper", "rbac")
    assert found.returncode == 2
    assert "paper needs objects, subjects, but rbac needs roles, users" in found.stderr


def test_subjects_and_objects_may_have_other_words(instance, write, tmp_path):
    shutil.copytree(family.FAMILIES / "bell-lapadula", tmp_path / "own")
    path = tmp_path / "own" / "family.toml"
    text = re.sub(r"\bobject\b", "file", re.sub(r"\bsubject\b", "user", path.read_text()))
    path.write_text('sorts = [{ name = "user" }, { name = "file" }]\n' + text)
    world = write("w.toml", "users.ann.level = 1\nfiles = { memo.level = 1, plan.level = 2 }")
    own = instance(write("p.toml", 'family = "own"'), world)
    assert [e.granted for e in run(own, "read ann memo", "read ann plan").events] == [True, False]
    assert {row.status for row in explore(own, 100).rows} == {"holds"}
    with pytest.raises(InputError, match="the world has no file 'map'"):
        run(own, "read ann map")


def test_a_family_with_no_sort_needs_no_world(instance, write, tmp_path):
    (tmp_path / "own").mkdir()
    write(
        "own/family.toml",
        'title = "c"\nvariables = [{ name = "K", type = "int", says = "at {1}" }]',
    )
    rule = '"write", "none", arguments={"S": "int"}) %} {{ then }} K_ is K + S {% endcall %}'
    write("own/model.slog.j2", '{% call initial("i") %} K = 0 {% endcall %}{% call rule(' + rule)
    trace = run(instance(write("p.toml", 'family = "own"'), None), "write -2", "write S=7")
    assert access_trace_lines(trace)[-3:] == [
        "2. write 7: granted by write",
        "     now: at 5",
        "end: at 5",
    ]


def test_every_key_is_documented():
    page = (ROOT / "docs/reference/families.md").read_text()
    keys = (*family.KEYS, *family._ENTRY_KEYS, *family._ROW_KEYS, "says", "plural", "rules")
    assert [key for key in keys if not re.search(f"`{key}[` ]", page)] == []


MIXED = """types = ["a", "b", "c"]
conflict_sets = { ab.types = ["a", "b"], all.types = ["a", "b", "c"] }
[machines]
a.types = ["a"]
b.types = ["b"]
c.types = ["c"]
ab.types = ["a", "b"]
none.types = []
"""


@pytest.mark.parametrize("policy", ["xen", "xen-mixed"])
def test_the_counters_are_those_that_counting_up_and_down_gives(instance, write, policy):
    xen = instance(policy, None if policy == "xen" else write("w.toml", MIXED))
    machines, sets = (
        {name: given["types"] for name, given in xen.world.others[sort].items()}
        for sort in ("machine", "conflictSet")
    )
    with Space(xen) as space:
        search = BreadthFirstSearch(space.starts, Graph(space).edges, 1000)
        states = [state for batch in search.batches() for state in batch]
        assert search.complete and len(states) > 10
        for before, moves in zip(space.states(states), space.moves(states), strict=True):
            count = dict(before["Count"])
            idle = machines.keys() - before["Running"]
            allowed = {("start", m) for m in idle if not any(count[t] for t in machines[m])}
            allowed |= {("destroy", m) for m in before["Running"]}
            assert {(call.operation, call.arguments[0][1]) for call, _ in moves} == allowed
            for (operation, ((_, machine),)), to in moves:
                own, sign = machines[machine], 1 if operation == "start" else -1
                change = Counter(t for types in sets.values() if types & own for t in types - own)
                (after,) = space.states([to])
                assert dict(after["Count"]) == {t: n + sign * change[t] for t, n in count.items()}


def test_the_wall_of_xen_needs_its_axiom(session, instance, write):
    with pytest.raises(InputError, match="breaks the axiom oneTypePerSet"):
        instance("xen", write("w.toml", MIXED))
    mixed = instance("xen-mixed", write("w.toml", MIXED))
    assert [found.invariant for found in explore(mixed, 1000).violations] == ["wall"]
    (attack,) = session.verify(mixed.machine).attacks
    lines = access_trace_lines(trace_accesses(mixed.model, attack.run, "", "wall"))
    assert (
        len([line for line in lines if re.fullmatch(r"\d. start \w+: granted by start", line)]) == 2
    )


CASCADE = "ris([U1,R1] in Holds, R1 = R & (U1 = U or [U,[U1,R]] in Delegated))"
ASSIGNS = "Assigned_ = {[U,R]/Assigned}"
GRANTS = f"Holds_ = {{[U,R]/Holds}} & {ASSIGNS}"


@pytest.mark.parametrize(
    ("policy", "key", "formula", "row"),
    [
        ("rbac", "delegate.guard", "[Giver,R] in Assigned", "Separation of duty"),
        ("rbac", "assign.effect", ASSIGNS, "Separation of duty"),
        ("rbac", "delegate.guard", "[Giver,R] in Holds & compatible", "Delegation"),
        ("rbac", "delegate.effect", GRANTS, "Delegation"),
        ("rbac", "revoke.effect", "diff(Holds,{[U,R]},Holds_)", "Revocation"),
        ("rbac", "revoke.effect", f"diff(Holds,{CASCADE},Holds_)", "Revocation"),
        ("rbac", "assign.effect", f"{GRANTS} & Delegated_ = {{}}", "Revocation"),
        ("rbac", "withdraw.effect", "diff(Holds,{[U,R]},Holds_) & Delegated_ = {}", "Revocation"),
        ("xen", "destroy.effect", "Running_ = {} & Marks_ = {} & recount", "The wall"),
    ],
)
def test_a_wrong_rule_brings_its_row_down(write, policy, key, formula, row):
    text = f'extends = "{policy}"\noperations.{key} = "{formula}"'
    status, found = harness_json("verify", write("p.toml", text), "--depth", "0")
    assert status == 1
    assert row in [each["name"] for each in found["theorems"] if each["verdict"] != "proved"]


def test_roles_need_no_delegation(write):
    policy = write("p.toml", 'extends = "rbac"\nrules = ["assign", "revoke"]')
    assert harness("verify", policy).returncode == 0
