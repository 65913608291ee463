import os
import pty
import subprocess
from itertools import chain, combinations
from xml.etree import ElementTree

import figure3
import pytest
from support import HARNESS, environment, harness, harness_json

from harness.base.errors import InputError
from harness.simulation.runs.records import Request
from harness.simulation.runs.requests import parse_request
from harness.simulation.runs.states import Access, AccessState
from harness.simulation.search.reverse import pre_states
from harness.simulation.simulator import Simulator
from harness.worlds.literals import quote

ODD_NAMES = [
    "Ann Lee",
    "o'brien",
    "X",
    "1",
    "[]",
    "{}",
    'a"b\\c',
    "é,(ü)",
    "a\nb",
    "#1",
    "<b>&",
    "by",
]


def submit_all(instantiated, *requests, start=None):
    simulator = Simulator(instantiated, start)
    for text in requests:
        simulator.submit(parse_request(text, instantiated.model, instantiated.world, None))
    return simulator


def test_each_request_says_its_rule_and_what_it_revoked(instance):
    events = submit_all(
        instance("paper"), "W(s1,o1)", "write s1 o1", "R(s1, o3)", "read s1 o3"
    ).events
    assert [event.rule for event in events] == ["write", "mW", "rvkRead", "mR"]
    assert [event.revoked for event in events] == [(), (), (Access("write", "s1", "o1"),), ()]


def test_a_denial_names_just_the_accesses_that_block_it(instance):
    reads = ["read s1 o1", "read s1 o3", "read s1 o4", "read s2 o2"]
    *_, wall, star = submit_all(
        instance("paper", "two-subjects"), *reads, "R s1 o2", "W s1 o2"
    ).events
    assert (wall.granted, wall.blockers) == (False, (Access("read", "s1", "o1"),))
    assert star.blockers == (Access("read", "s1", "o1"), Access("read", "s1", "o3"))
    assert dict(star.refusals)["write"].startswith("preWrite(")


def test_a_named_rule_is_the_only_one_tried(instance):
    event = submit_all(instance("paper"), "write s1 o1", "spRead(s1,o3)").events[-1]
    assert (event.granted, event.blockers) == (False, (Access("write", "s1", "o1"),))


def test_a_denial_by_labels_alone_blames_no_access(instance):
    event = submit_all(instance("blp", "levels"), "read s1 o1", "read s1 o2").events[-1]
    assert (event.granted, event.blockers) == (False, ())


def test_the_policys_own_text_decides(instance, write):
    policy = write("p.toml", 'extends = "paper"\n[operations.spRead]\nguard = "true"')
    event = submit_all(instance(policy), "read s1 o1", "read s1 o2").events[-1]
    assert event.rule == "spRead"
    assert "simpSec" in event.broken


def test_a_flow_needs_the_read_before_the_write(instance):
    def flows(*requests):
        return [tuple(flow) for flow in submit_all(instance("weak-read"), *requests).trace().flows]

    assert flows("write s1 o1", "read s1 o2") == []
    assert flows("write s1 o1", "read s1 o2", "write s1 o1") == [("o2", "o1", (1, 2), True)]
    assert flows("read s1 o4", "write s1 o1") == [("o4", "o1", (0, 1), False)]
    assert flows("read s1 o2", "write s1 o1") == []


def test_without_sanitized_data_that_dataset_can_leak(instance, write):
    policy = write("p.toml", 'extends = "weak-read"\n[options]\nsanitized = false')
    trace = submit_all(instance(policy), "write s1 o1", "read s1 o4", "write s1 o1").trace()
    assert [leak.source for leak in trace.leaks] == ["o4"]


@pytest.mark.parametrize("label", ["read", "write"])
def test_the_pre_states_are_those_of_figure_3(instance, label):
    pairs = [("s1", name) for name in figure3.LABELS]
    sets = list(map(frozenset, chain.from_iterable(combinations(pairs, n) for n in range(5))))
    after = (frozenset({("s1", "o1"), ("s1", "o4")}), frozenset({("s1", "o1")}))
    states = [(reads, writes) for reads in sets for writes in sets]
    expected = {state for state in states if (label, after) in figure3.steps(state, "s1", "o1")}
    simulator = Simulator(instance("paper"), AccessState(*after))
    found = pre_states(simulator.instance, simulator.state, Request(label, "s1", "o1"), 1000)
    assert {(pre.before.reads, pre.before.writes) for pre in found.shown} == expected
    assert (found.total, found.exhaustive) == (len(expected), True)


def test_a_list_of_pre_states_says_when_it_is_cut_short():
    run = harness("simulate", "fig-9", "--reverse", "--limit", "3")
    assert (
        "s3 reads o2, o4  [write s2 o2 by insist; conflicts: d1 with d2, d3 with d4]" in run.stdout
    )
    for words in ("cut short at 3", "There may be more", "need not be reachable"):
        assert words in run.stdout


def test_a_property_is_checked_in_a_given_state():
    state = ["--reads", "s1", "o1", "--writes", "s1", "o3"]
    checks = ["--check", "simpSec", "--check", "starProp", "--check", "size(N,1)", "--check", "t2"]
    status, found = harness_json("simulate", "paper", *state, *checks)
    assert (status, [check["holds"] for check in found["checks"]]) == (1, [True, False, True, True])


def test_a_misspelt_variable_never_makes_a_property_hold():
    run = harness("simulate", "paper", "--check", "starProp(Yo,N,WW)")
    assert (run.returncode, run.stdout) == (2, "")
    assert "WW is no parameter or state variable; did you mean W?" in run.stderr
    bound = "exists([K], size(N,K) & K < 3) & foreach([S,_] in N, S = s1)"
    assert harness("simulate", "paper", "read s1 o1", "--check", bound).returncode == 0


def test_requests_need_no_quotes():
    _, found = harness_json("simulate", "paper", *"write s1 o1 by readWrite read s1 o3".split())
    assert [step["rule"] for step in found["steps"]] == ["readWrite", "rvkRead"]


def test_in_a_large_world_the_nearest_pre_states_are_found(instance, write):
    objects = "".join(f'o{n} = {{ class = "c{n}", dataset = "d{n}" }}\n' for n in range(40))
    world = write("w.toml", f"subjects = {[f's{n}' for n in range(40)]}\n[objects]\n{objects}")
    simulator = submit_all(instance("implicit", world), "read s39 o39")
    found = pre_states(simulator.instance, simulator.state, None, 1)
    assert (found.shown[0].before, found.exhaustive) == (AccessState(), False)


def test_requests_come_from_standard_input():
    typed = "\ufeffread s1 o1  # first\r\n\r\n# a comment\r\ncheck W = {}\r\nread s1 o2"
    status, found = harness_json("simulate", "paper", stdin=typed)
    assert (status, [step["granted"] for step in found["steps"]]) == (0, [True, False])
    assert found["steps"][1]["blocked_by"] == [{"mode": "read", "subject": "s1", "object": "o1"}]
    assert found["checks"] == [{"property": "W = {}", "after_step": 1, "holds": True}]


def test_all_bad_lines_are_reported_and_nothing_is_run():
    run = harness("simulate", "paper", stdin="read s1 o1\nraed s1 o1\ncheck starprop\n")
    assert (run.returncode, run.stdout) == (2, "")
    assert "stdin:2: error: paper has no request or rule 'raed'; did you mean read?" in run.stderr
    assert "stdin:3: error: no property of a state is named 'starprop'; did you" in run.stderr


def test_at_the_prompt_a_mistake_does_not_end_the_run():
    ours, theirs = pty.openpty()
    os.write(ours, b"read s1 o1\nread s9 o1\nstate\nquit\n")
    command = [*HARNESS, "simulate", "paper"]
    run = subprocess.run(
        command, stdin=theirs, env=environment(), capture_output=True, text=True, timeout=120
    )
    os.close(ours)
    os.close(theirs)
    assert run.returncode == 0
    assert "no subject 's9'" in run.stderr
    assert "> s1 reads o1\n" in run.stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("read s1", "is not a request"),
        ("read s1 o1 o2", "is not a request"),
        ('read "s1 o1', "a quote is not closed"),
        ("read s1 o11", "no object 'o11'; did you mean o1"),
        ("wkRead s1 o1", "no request or rule 'wkRead'"),
        ("read s1 o1 by write", "no read rule 'write'"),
    ],
)
def test_a_bad_request_is_refused(instance, text, message):
    with pytest.raises(InputError, match=message):
        submit_all(instance("paper"), text)


def test_any_text_can_be_a_name(write, tmp_path):
    quoted = [quote(name) if quote(name)[0] == '"' else f'"{name}"' for name in ODD_NAMES]
    objects = "".join(f"{name} = {{ class = {name}, dataset = {name} }}\n" for name in quoted)
    world = write("w.toml", f"subjects = [{', '.join(quoted)}]\n[objects]\n{objects}", "utf-16")
    requests = [f"read {quote(name)} {quote(name)}" for name in ODD_NAMES]
    arguments = ["--world", world, "--svg", tmp_path / "a.svg", *requests]
    status, found = harness_json("simulate", "paper", *arguments, LC_ALL="C")
    assert (status, found["steps"][-1]["reads"]) == (0, [[n, n] for n in sorted(ODD_NAMES)])
    assert "<b>&" in "".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fig7"], "did you mean fig-7"),
        (["paper"], "give a request"),
        (["paper", "--world", "two-subject"], "did you mean two-subjects"),
        (["paper", "--reads", "s1", "o9", "--reverse"], "no object 'o9'"),
        (["fig-1", "--svg", "policy.toml"], "ends in .svg"),
    ],
)
def test_bad_usage_is_explained(arguments, message, tmp_path):
    run = harness("simulate", *arguments, cwd=tmp_path)
    assert run.returncode == 2
    assert message in run.stderr


def test_warnings_come_before_an_error_in_the_first_accesses(write):
    text = 'subjects = ["ann", "Ann"]\n[objects]\no = { class = "c", dataset = "d" }\n'
    run = harness("simulate", "paper", "--world", write("w.toml", text), "--reads", "bob", "o")
    warning, error = run.stderr.splitlines()
    assert "look alike" in warning
    assert "no subject 'bob'" in error
