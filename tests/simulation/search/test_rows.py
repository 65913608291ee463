"""What `explore`, `simulate` and `verify` say of the rows that runs break."""

import json
import shutil

import pytest
from support import ROOT, harness, harness_json

from harness.base.errors import Exit
from harness.report.commands.verify.row_search import summary
from harness.simulation.runs.records import Request
from harness.simulation.runs.states import AccessState
from harness.simulation.search.exploration import explore
from harness.simulation.search.small_worlds import search_small_worlds
from harness.simulation.simulator import Simulator
from harness.target import load_target

PEEK = 'extends = "paper"\n[operations.peek]\naccess = "read"\nguard = "true"\n'
THEOREMS = [f"Theorem {n}" for n in range(1, 5)]


def statuses(document):
    return {row["name"]: row["status"] for row in document["rows"]}


@pytest.fixture
def searched(session, write):
    def search(text, name):
        machine, model = load_target(session, str(write("p.toml", text)))
        rows = [row for row in model.rows if row.name == name]
        return search_small_worlds(session, model, machine, rows)[0]

    return search


def test_explore_fails_on_a_row_though_every_invariant_holds(write):
    status, found = harness_json("explore", write("p.toml", PEEK), "--world", "one-subject")
    assert (status, found["states"], found["violation"]["invariant"]) == (1, 48, "Theorem 1")
    assert [step["rule"] for step in found["violation"]["trace"]] == ["spRead", "peek"]
    assert statuses(found) == dict.fromkeys(THEOREMS, "broken")


@pytest.mark.parametrize(
    ("expected", "excused"),
    [
        ('"Theorem 3"', ["Theorem 3"]),
        ("simpSec", ["Theorem 1", "Theorem 2"]),
        ("write_pi_starProp", ["Theorem 4"]),
        ("peek_records_for_minSub", ["Theorem 3"]),
        ('minSub = "refuted"\nstarProp = "refuted"\nsimpSec', THEOREMS),
    ],
)
def test_an_expectation_excuses_the_rows_that_rest_on_it(instance, write, expected, excused):
    found = explore(instance(write("p.toml", f'{PEEK}[expect]\n{expected} = "refuted"')), 1000)
    assert sorted(found.excused) == excused
    assert found.exit_code is (Exit.OK if excused == THEOREMS else Exit.FAILED)


@pytest.mark.parametrize(
    ("policy", "world"),
    [
        ("weak-read", "one-subject"),
        ("figure-3", "one-subject"),
        ("absorb", "chain"),
        ("blp-write-down", "levels"),
    ],
)
def test_the_shipped_unsafe_policies_break_only_what_they_expect(instance, policy, world):
    found = explore(instance(policy, world), 10_000)
    assert found.broken_rows
    assert found.exit_code is Exit.OK


def test_rows_are_unknown_at_the_limit():
    status, found = harness_json("explore", "paper", "--max-states", "30")
    assert (status, set(statuses(found).values())) == (3, {"unknown"})


def test_a_check_that_the_family_cannot_have_is_not_passed(write, tmp_path):
    family = shutil.copytree(ROOT / "templates/models/bell-lapadula", tmp_path / "mine")
    row = '[[rows]]\nname = "Mine"\nstatement = "No leak."\nneeds = ["starProp"]\nflows = true\n'
    write("mine/family.toml", f"{(family / 'family.toml').read_text()}\n{row}")
    policy = write("p.toml", 'family = "./mine"\nrules = ["writeDown"]')
    assert "Not checked on runs: Mine." in harness("explore", policy).stdout
    assert statuses(harness_json("simulate", policy, "write s1 o1")[1])["Mine"] == "unchecked"
    leak = harness_json("verify", policy)[1]["leak"]
    assert not leak["found"]
    assert "The family lacks what its check speaks of" in leak["summary"]


def test_simulate_says_at_which_step_a_row_breaks(write):
    arguments = ["simulate", write("p.toml", PEEK), "read s1 o1", "read s1 o4", "read s1 o2"]
    status, found = harness_json(*arguments)
    assert status == 0
    assert [row["step"] for row in found["rows"]] == [3, 3, 3, None]
    assert "by peek\n     breaks Theorem 1: s1 reads o2 (d2)" in harness(*arguments).stdout


def test_accesses_at_the_start_count(instance):
    def broken_rows(start, *requests):
        simulator = Simulator(instance("weak-read"), start)
        for request in requests:
            simulator.submit(request)
        return {broken_row.row: broken_row.step for broken_row in simulator.trace().broken_rows}

    both = AccessState(frozenset({("s1", "o1"), ("s1", "o2")}))
    assert broken_rows(both) == dict.fromkeys(THEOREMS[:3], 0)
    held = AccessState(frozenset({("s1", "o1")}), frozenset({("s1", "o3")}))
    assert broken_rows(held) == {}
    assert broken_rows(held, Request("write", "s1", "o3")) == {"Theorem 4": 1}


def test_a_denial_can_break_figure_3(instance, write):
    text = 'extends = "paper"\nrules = ["write"]\n[options]\nconformance = true'
    simulator = Simulator(instance(write("p.toml", text)))
    simulator.submit(Request("read", "s1", "o1"))
    assert [(broken_row.row, broken_row.step) for broken_row in simulator.trace().broken_rows] == [
        ("Fig. 3", 1)
    ]


def rule(base, access, guard):
    return f'extends = "{base}"\n[operations.odd]\naccess = "{access}"\nguard = "{guard}"'


@pytest.mark.parametrize(
    ("text", "row", "length"),
    [
        ('extends = "absorb"', "The wall", 5),
        ('extends = "paper"\n[axioms]\noneClassPerDataset = false', "Theorem 3", 2),
        (rule("paper", "read", "D = dataset:bankB & S = subject:'Sue Lee'"), "Theorem 1", 2),
        (rule("paper", "read", "C = coic:x & D = dataset:x & O = object:x"), "Theorem 1", 2),
        (rule("lin", "write", "D = bankB"), "Theorem 4", 2),
        (rule("lin", "read", "exists([D1,D2] in Coi, [D2,D] in Coi & D1 neq D)"), "Theorem 2", 2),
        (rule("blp", "read", "K > 40"), "Simple security", 1),
        (rule("blp", "read", "category:nato in C"), "Simple security", 1),
        (rule("blp", "read", "applyTo(Clearance,S,[K1,C1]) & K =< K1"), "Simple security", 1),
        (rule("sandhu", "write", "true"), "*-property", 2),
    ],
)
def test_the_small_worlds_show_the_usual_faults(searched, text, row, length):
    found = searched(text, row)
    assert found.trace, summary(found)
    assert len(found.trace.events) == length


OWNED = """title = "Owned files"
names = [{ name = "S", type = "person" }, { name = "O", type = "file" }]
parameters = [
  { name = "L", type = "rel(file,firm)", each = "object", value = ["object", "dataset"] },
  { name = "Owner", type = "rel(file,person)", each = "object", value = ["object", "owner"] },
]
variables = [
  { name = "N", type = "rel(person,file)", each = "read", value = ["subject", "object"] },
]
rows = [{ name = "Confined", statement = "Nothing leaks.", needs = ["unread"], flows = true }]
"""
OWNED_MODEL = """{% call invariant("unread") %} N = {} {% endcall %}
{% call initial("init") %} N = {} {% endcall %}
{% call rule("get", "read") %} [O,S] in Owner {{ then }} N_ = {[S,O]/N} {% endcall %}
{% call rule("put", "write") %} S = person:bob & [O,firm:'Acme Inc'] in L {% endcall %}
"""


def test_a_world_is_made_for_the_types_and_attributes_of_a_users_family(searched, write, tmp_path):
    (tmp_path / "owned").mkdir()
    write("owned/family.toml", OWNED)
    write("owned/model.slog.j2", OWNED_MODEL)
    found = searched('family = "./owned"', "Confined")
    read, written = (found.world.objects[event.request.object] for event in found.trace.events)
    assert (read["owner"], written["dataset"]) == ("bob", "Acme Inc")


def test_no_run_is_shown_in_a_world_that_an_axiom_forbids(searched):
    found = searched('extends = "paper"\nrules = ["spRead"]', "Theorem 3")
    assert found.trace is None
    assert "No run of any length breaks Theorem 3 in the world one-subject." in summary(found)


def test_verify_shows_a_run_in_each_format_and_it_replays(write, tmp_path):
    policy = write("p.toml", rule("paper", "read", "D = dataset:'<b>&'"))
    run = harness("verify", policy, "--out", tmp_path / "out")
    assert run.returncode == 1
    for text in (run.stdout, *((tmp_path / f"out/report.{x}").read_text() for x in ("md", "html"))):
        assert "Theorem 2 is broken in 2 steps" in text
    assert "<b>&" not in (tmp_path / "out/report.html").read_text()
    document = json.loads((tmp_path / "out/report.json").read_text())
    assert [found["row"] for found in document["runs"] if found["found"]] == THEOREMS
    assert document["leak"]["steps"] == document["runs"][3]["steps"]
    first = document["runs"][0]
    objects = "".join(
        f'{name} = {{ class = "{given["class"]}", dataset = "{given["dataset"]}" }}\n'
        for name, given in first["world"]["objects"].items()
    )
    world = write("w.toml", f"subjects = {list(first['world']['subjects'])}\n[objects]\n{objects}")
    requests = [f"{step['request']} by {step['rule']}" for step in first["steps"]]
    _, result = harness_json("simulate", policy, "--world", world, *requests)
    assert result["broken_rows"][0] == {"row": "Theorem 1", "step": 2, "reason": first["reason"]}


def test_verify_searches_nothing_where_all_is_proved():
    status, document = harness_json("verify", "blp")
    assert (status, document["runs"], document["leak"]) == (0, [], None)
