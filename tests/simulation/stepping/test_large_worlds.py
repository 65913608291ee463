"""Runs and searches in worlds too large to list: what they show, and where they stop."""

import json
import subprocess
from itertools import count
from random import Random

import pytest
from support import HARNESS, environment, harness, harness_json

from harness import api
from harness.base.errors import Exit, InputError
from harness.compiled import source
from harness.report.commands import explore as explore_report
from harness.report.commands import simulate as simulate_report
from harness.report.runs import run_text
from harness.report.runs.drawing.frames import frames, left_out
from harness.simulation import interpreter
from harness.simulation.limits import OutOfTime, Timer
from harness.simulation.runs.flows import MAX_FLOWS
from harness.simulation.runs.records import Request
from harness.simulation.runs.requests import parse_request
from harness.simulation.runs.states import AccessState
from harness.simulation.search import lazy_space
from harness.simulation.search.comparison import bisimulation, compare
from harness.simulation.search.exploration import explore
from harness.simulation.search.reverse import pre_states
from harness.simulation.simulator import Simulator
from harness.simulation.stepping.costs import cost_warnings
from harness.workflows.explore import explore as explore_workflow
from harness.workflows.simulate import Simulation, simulate


@pytest.fixture(scope="module")
def firm(tmp_path_factory):
    objects = (f'o{i} = {{ class = "c{i // 50}", dataset = "d{i // 10}" }}' for i in range(2000))
    lines = [f"subjects = {[f's{i}' for i in range(200)]}", "[objects]", *objects]
    path = tmp_path_factory.mktemp("worlds") / "firm.toml"
    path.write_text("\n".join(lines))
    return str(path)


@pytest.fixture
def lazily(monkeypatch):
    """Call a search with the state space of large worlds, whatever the size of this one."""

    def call(search, *arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(lazy_space, "has_few_calls", lambda *_: False)
            return search(*arguments, **options)

    return call


class Countdown(Timer):
    """A timer that runs out after so many checks."""

    def __init__(self, checks, **options):
        super().__init__(**options)
        self.left = checks

    def check(self):
        self.left -= 1
        if self.left < 0:
            raise OutOfTime


def test_a_large_run_gives_changes_that_add_up_to_its_last_state(session, firm):
    random = Random(0)
    verbs = (random.choice(["read", "write"]) for _ in range(1200))
    requests = [f"{verb} s{random.randrange(200)} o{random.randrange(2000)}" for verb in verbs]

    def document(lines):
        run = Simulation(session, "paper", world=firm)
        return simulate_report.document(simulate(run, lines, [], False))

    small, large = document(requests[:300]), document(requests)
    assert small["whole_states"] and not large["whole_states"]
    assert [i for i, step in enumerate(large["steps"]) if "reads" in step] == [1199]
    assert any(step["removed"] for step in large["steps"])
    for kind in ("reads", "writes"):
        held, states = set(), []
        for step in large["steps"]:
            held -= set(map(tuple, step["removed"].get(kind, ())))
            held |= set(map(tuple, step["added"].get(kind, ())))
            states.append(set(held))
        expected = [*small["steps"], large["steps"][-1]]
        assert [set(map(tuple, s[kind])) for s in expected] == [*states[:300], states[-1]]


def test_a_long_run_in_a_small_world_keeps_its_whole_states(session, monkeypatch):
    monkeypatch.setattr("harness.report.runs.run_json._SMALL_RUN", 10)
    result = simulate(Simulation(session, "paper"), ["read s1 o1"] * 20, [], False)
    assert all(s["reads"] == [["s1", "o1"]] for s in simulate_report.document(result)["steps"])


def test_flows_that_are_not_listed_are_counted(session, firm, write):
    policy = write(
        "p.toml", 'extends = "paper"\n[operations.put]\naccess = "write"\nguard = "true"'
    )
    sources = [f"o{50 * group + i}" for group in range(11) for i in range(10)]
    requests = [f"read s1 {o}" for o in sources] + [f"put s1 o{1000 + i}" for i in range(100)]
    trace = simulate(Simulation(session, str(policy), world=firm), requests, [], False).trace
    assert (len(trace.leaks), trace.unlisted_flows, trace.unlisted_leaks) == (MAX_FLOWS, 1000, 1000)
    assert "Not listed: 1,000 more flows, with 1,000 leaks." in run_text.ending_lines(trace)
    assert "1,000 more flows than are listed, with 1,000 leaks" in left_out(trace, frames(trace))


def test_a_slow_rule_is_named_only_in_a_large_world(instance, firm, write):
    guard = "exists([S1,[O1,X]] in N, S1 neq S & O1 neq O)"
    text = f'extends = "paper"\n[operations.scan]\naccess = "none"\nguard = "{guard}"'
    policy = write("p.toml", text)
    (warning,) = cost_warnings([instance(policy, firm)])
    assert "the rule scan" in warning.message
    assert cost_warnings([instance(policy), instance("paper", firm)]) == ()


@pytest.fixture
def counting(write, monkeypatch):
    """A file and a large world, in which a rule and an invariant give up their compiled code."""
    monkeypatch.setattr(source, "_MOST_TURNS", 100)
    search = "foreach([M in int(1,{0}),N in int(1,{0})], M + N > 1)"
    text = "variables([A]).\ninitial(init).\ninit(A) :- A = 0.\n"
    text += f"invariant(inv).\ninv(A) :- {search.format('A')}.\n"
    text += f"operation(op).\nop(A,X,Y,A_) :- X = 20 & Y = 0 & {search.format('X')} & A_ = X.\n"
    world = f"[arguments]\nX = {[*range(101)]}\nY = {[*range(10)]}"
    return write("count.slog", text), write("w.toml", world)


def test_what_takes_the_slow_path_only_once_it_has_run_is_warned_of(session, counting):
    def late(warnings):
        return sorted(str(w).split(" takes")[0].split()[-1] for w in warnings if "long" in str(w))

    spec, world = map(str, counting)
    told = []
    run = Simulation(session, spec, world=world, warn=told.extend)
    assert late(told) == []
    assert late(simulate(run, ["op 20 0"], [], False).warnings) == late(told) == ["inv", "op"]
    told = []
    found = explore_workflow(session, spec, world=world, against=spec, warn=told.extend)
    assert late(found.warnings) == late(told) == ["inv", "op"]
    assert late(api.diff(spec, spec, world=world)["warnings"]) == ["op"]


def test_a_lazy_search_follows_each_outcome_of_a_request(instance, lazily, write):
    text = "variables([A]).\ninitial(init).\ninit(A) :- A = {}.\n"
    text += "invariant(inv).\ninv(A) :- size(A,N) & N < 3.\n"
    text += "operation(op).\nop(A,X,Out,A_) :- Out in {a,b} & Y in {X,Out} & A_ = {Y/A}.\n"
    spec = instance(write("s.slog", text), write("w.toml", "[arguments]\nX = [1, 2]"))
    found = lazily(explore, spec, 100)
    assert found.states == 16 and summary(found) == summary(explore(spec, 100))


def test_pre_states_of_a_large_state_come_from_fewer_candidates(instance, firm, monkeypatch):
    monkeypatch.setattr("harness.simulation.search.reverse._MAX_ITEMS", 1000)
    reads = frozenset((f"s{i}", f"o{i}") for i in range(200))
    run = Simulator(instance("paper", firm), AccessState(reads))
    found = pre_states(run.instance, run.state, Request("read", "s150", "o150"), 10)
    assert (found.candidates, found.exhaustive, found.stopped) == (5, False, False)
    assert reads - {("s150", "o150")} in [pre.before.reads for pre in found.shown]


def test_a_search_for_pre_states_stops_at_its_limit_and_says_so(session, monkeypatch):
    def reverse():
        return simulate(Simulation(session, "paper"), ["read s1 o1"], [], True)

    whole = reverse()
    monkeypatch.setattr(interpreter, "Timer", lambda _: Countdown(4, seconds=60))
    cut = reverse()
    (answer,) = cut.reversals
    assert 0 < answer.found.total < whole.reversals[0].found.total
    assert (whole.exit_code, cut.exit_code) == (Exit.OK, Exit.UNKNOWN)
    assert "the search stopped at its limit" in "".join(simulate_report.answer_lines(answer))
    (document,) = simulate_report.document(cut)["reverse"]
    assert document["stopped"] and not document["complete"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_piped_requests_are_read_as_a_file_is(encoding):
    data = "read s1 o1\rread s1 o2\r\nread s2 o2\r".encode(encoding)
    command = [*HARNESS, "simulate", "paper", "--json"]
    run = subprocess.run(command, input=data, env=environment(), capture_output=True, check=True)
    assert [step["granted"] for step in json.loads(run.stdout)["steps"]] == [True, False, True]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('read "s1\xa0" o1', "column 9 has a non-breaking space, U+00A0"),
        ("read s1 o1\u200b", "column 11 has a zero width space, U+200B"),
    ],
)
def test_a_character_that_cannot_be_seen_is_named(instance, text, named):
    paper = instance("paper")
    with pytest.raises(InputError) as raised:
        parse_request(text, paper.source, paper.world, None)
    assert named in raised.value.diagnostics[0].message


def summary(found):
    violations = {(v.invariant, len(v.run.steps), v.states) for v in found.violations}
    rows = [(row.name, row.status, row.depth) for row in found.rows]
    return found.states, found.complete, found.depth, violations, rows


@pytest.mark.parametrize(
    ("name", "world"),
    [
        ("weak-read", "one-subject"),
        ("figure-3", "one-subject"),
        ("sandhu", "one-subject"),
        ("blp-write-down", "levels"),
        ("xen-mixed", "hypervisor"),
    ],
)
def test_a_lazy_search_finds_what_prolog_does(instance, lazily, name, world):
    instantiated = instance(name, world)
    found = lazily(explore, instantiated, 5000)
    assert found.complete and summary(found) == summary(explore(instantiated, 5000))


def test_a_lazy_search_notices_a_step_that_is_withheld(instance, lazily, write):
    text = 'extends = "paper"\nrules = ["spRead", "write"]\n[options]\nconformance = true'
    rows = lazily(explore, instance(write("p.toml", text)), 5000).broken_rows
    assert ["the policy does not" in row.reason for row in rows] == [True]


def test_a_lazy_comparison_finds_what_prolog_does(instance, lazily):
    paper, weak, implicit = map(instance, ("paper", "weak-read", "implicit"))
    assert len(lazily(compare, paper, weak, 5000).difference.requests) == 3
    assert lazily(compare, paper, implicit, 5000).complete
    for other in (weak, implicit):
        assert lazily(bisimulation, paper, other, 5000) == bisimulation(paper, other, 5000)


@pytest.mark.parametrize("is_lazy", [False, True])
def test_wherever_the_time_runs_out_nothing_is_claimed_that_is_not_so(instance, lazily, is_lazy):
    weak, paper = instance("weak-read", "shared-dataset"), instance("paper", "shared-dataset")
    call = lazily if is_lazy else lambda search, *given, **options: search(*given, **options)
    whole, world = explore(instance("weak-read"), 5000), instance("weak-read")
    for checks in (3**power - 1 for power in count()):
        found = call(explore, world, 5000, timer=(timer := Countdown(checks)))
        if timer.left >= 0:
            break
        assert found.exit_code is Exit.UNKNOWN
        assert found.complete != found.out_of_time
        assert not found.complete or found.states == whole.states
        for row, true in zip(found.rows, whole.rows, strict=True):
            assert row.status == ("unknown" if row.out_of_time else true.status)
    assert checks > 8 and summary(found) == summary(whole)
    for checks in (0, 2):
        compared = call(compare, paper, paper, 5000, timer=Countdown(checks))
        assert compared.out_of_time and not compared.complete
        matched = call(bisimulation, paper, weak, 5000, timer=Countdown(checks))
        assert matched.out_of_time and matched.bisimilar is None


def test_a_large_world_is_searched_as_far_as_the_limit_of_states(session, firm):
    result = explore_workflow(session, "figure-3", world=firm, max_states=100, against="paper")
    document = explore_report.document(result)
    assert (document["states"], document["depth"], document["exit_code"]) == (100, 0, 3)
    assert not document["out_of_time"]
    assert document["against"] == {"target": "paper", "states": 100, "bisimilar": None}


def test_the_limit_of_time_gives_unknown_and_says_what_was_covered(firm):
    run = harness("explore", "paper", "--world", firm, "--max-seconds", "0.3", "--against", "lin")
    assert run.returncode == 3
    assert "stopped at the limit of 0.3 s, with " in run.stdout
    assert "Runs of up to 0 steps are checked. Raise --max-seconds for all." in run.stdout
    assert "stopped at --max-seconds: Theorem 1, Theorem 2, Theorem 3, Theorem 4." in run.stdout
    assert "could not be compared in the time that was left" in run.stdout
    code, document = harness_json("diff", "rbac", "rbac", "--max-seconds", "1e-9")
    assert (code, document["out_of_time"], document["complete"]) == (3, True, False)


@pytest.mark.parametrize(("call", "targets"), [(api.explore, ["rbac"]), (api.diff, ["rbac"] * 2)])
def test_the_api_has_the_limit_of_time(call, targets):
    document = call(*targets, max_seconds=1e-9)
    assert (document["out_of_time"], document["complete"]) == (True, False)
    for seconds in (0, -1, float("nan")):
        with pytest.raises(ValueError, match="max_seconds"):
            call(*targets, max_seconds=seconds)
