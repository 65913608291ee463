"""Runs of policies that have parameters, variables and arguments of their own."""

from xml.etree import ElementTree

import pytest
from support import harness, harness_json

from harness.base.errors import Exit, InputError
from harness.base.values import Struct
from harness.report.commands import diff as diff_report
from harness.report.commands import explore as explore_report
from harness.report.runs.drawing.svg import trace_svg
from harness.simulation.runs.requests import grouped, parse_request
from harness.simulation.search import growth
from harness.simulation.search.comparison import bisimulation, compare
from harness.simulation.search.exploration import explore
from harness.simulation.search.reverse import pre_states
from harness.simulation.search.small_worlds import search_small_worlds
from harness.simulation.simulator import Simulator
from harness.workflows import explore as workflow
from harness.workflows.diff import diff

CROSSING = """extends = "paper"
rules = ["spRead"]
parameters.Supervisors.type = "set(subject)"
variables.Approved = { type = "rel(subject,dataset)", initial = "{}" }
[operations.approve]
access = "none"
arguments = { Boss = "subject" }
guard = "Boss in Supervisors & Boss neq S"
effect = "Approved_ = {[S,D]/Approved}"
[operations.cross]
access = "read"
guard = "[S,D] in Approved"
effect = "grantRead & record"
"""
CLOCK = """extends = "paper"
rules = ["spRead"]
variables.Clock = { type = "int", initial = "0" }
[operations.tick]
access = "none"
effect = "Clock_ is Clock + 1"
"""
WAIT = CLOCK.replace("+ 1", '+ Days"\narguments = { Days = "int" }\nguard = "Clock < 3')
MEMBERS = """subjects = ["ann", "sue"]
objects = { loan = { class = "banks", dataset = "A" }, merger = { class = "banks", dataset = "B" } }
"""
FIRM = MEMBERS + '[parameters]\nSupervisors = ["sue"]\n'


@pytest.fixture
def load(instance, write):
    def make(policy, world=FIRM):
        name = f"p{abs(hash(policy))}.toml"
        return instance(write(name, policy), write("w.toml", world))

    return make


def request(instantiated, text):
    return parse_request(text, instantiated.source, instantiated.world, None)


def run(instantiated, *texts):
    simulator = Simulator(instantiated)
    for text in texts:
        simulator.submit(request(instantiated, text))
    return simulator


def with_guard(type_):
    return f'extends = "paper"\nparameters.P.type = "{type_}"\noperations.spRead.guard = "P = P"'


@pytest.mark.parametrize(
    ("type_", "given", "value"),
    [
        ("int", "-3", -3),
        ("subject", '"sue"', "sue"),
        ("set(subject)", "[]", frozenset()),
        ("set(subject)", '"{ann,sue}"', {"ann", "sue"}),
        ("[subject,int]", '["ann", 2]', ("ann", 2)),
        ("rel(subject,dataset)", '[["ann", "A"]]', {("ann", "A")}),
        ("rel(subject,dataset)", '{ ann = ["A", "B"] }', {("ann", "A"), ("ann", "B")}),
        ("rel(subject,set(object))", '{ ann = ["loan"] }', {("ann", frozenset(["loan"]))}),
        ("rel(object,label)", '{ loan = ["banks", "A"] }', {("loan", ("banks", "A"))}),
        ("rel(int,reason)", '{ 1 = "Any Text" }', {(1, "Any Text")}),
        ("enum([on,off])", '"on"', "on"),
        ("sum([none,some(int)])", '"some(3)"', Struct("some", (3,))),
    ],
)
def test_a_world_gives_a_parameter_in_plain_toml(load, type_, given, value):
    assert load(with_guard(type_), f"{MEMBERS}parameters.P = {given}").parameters["P"] == value


@pytest.mark.parametrize(
    ("type_", "given", "message"),
    [
        ("int", "true", "true is not an integer"),
        ("int", "1.5", "1.5 is not an integer"),
        ("set(subject)", '"sue"', "'sue' is not a set"),
        ("set(subject)", '[\n"sue",\n"seu"]', ":5: error: parameters.P: the world has no subject"),
        ("set(subject)", "[7]", "7 is not the name of a subject"),
        ("rel(subject,dataset)", '[["A", "ann"]]', "the world has no subject 'A'"),
        ("rel(subject,dataset)", '[["ann", "C"]]', "the world has no dataset 'C'"),
        ("rel(subject,dataset)", '[["ann"]]', "is not of the form [subject,dataset]"),
        ("enum([on,off])", '"of"', "'of' is none of on, off"),
        ("set(int)", '"int(0,999999999)"', "at most 100,000"),
    ],
)
def test_a_value_of_another_type_is_refused(load, type_, given, message):
    with pytest.raises(InputError) as raised:
        load(with_guard(type_), f"{MEMBERS}parameters.P = {given}")
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("world", "message"),
    [
        (MEMBERS, "must give a value to Supervisors: under [parameters], write Supervisors = ["),
        (FIRM + "Supervisor = []", "no parameter 'Supervisor'; did you mean Supervisors"),
        (FIRM + "Approved = []", "Approved is a state variable"),
        (FIRM + "[arguments]\nBoss = []", "Boss needs at least one value"),
    ],
)
def test_a_world_must_give_just_what_is_open(load, world, message):
    with pytest.raises(InputError) as raised:
        load(CROSSING, world)
    assert message in str(raised.value)


def test_one_world_serves_a_policy_that_lacks_its_parameters(load):
    (warning,) = load('extends = "paper"').warnings
    assert "no parameter 'Supervisors', so this has no effect" in warning.message


def test_arguments_go_by_name_or_in_order(load):
    steps = ["read ann loan", "read ann merger", "approve sue merger Boss=sue"]
    steps += ["approve(ann, merger, Boss = ann)", "approve ann merger sue", "read ann merger"]
    trace = run(load(CROSSING), *steps).trace()
    assert [event.rule for event in trace.events] == ["spRead", "", "", "", "approve", "cross"]
    assert str(trace.events[4].request) == "approve ann merger Boss=sue"
    assert trace.broken_rows[0][:2] == ("Theorem 1", 6)
    assert "[ann,B] in Approved" in "".join(ElementTree.fromstring(trace_svg(trace)).itertext())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("approve ann merger", "lacks Boss; write `approve S O Boss=...`"),
        ("approve ann merger Bos=sue", "no argument Bos; did you mean Boss"),
        ("approve ann merger Boss=seu", "Boss: the world has no subject 'seu'"),
        ("approve ann merger Boss=sue Boss=ann", "Boss is given twice"),
        ("approve ann merger sue sue", "is not a request"),
        ("read ann loan Boss=sue", "read has no argument Boss"),
    ],
)
def test_a_bad_argument_is_refused(load, text, message):
    with pytest.raises(InputError) as raised:
        request(load(CROSSING), text)
    assert message in str(raised.value)


def test_a_name_may_look_like_an_argument_or_a_verb(load):
    world = FIRM.replace('"ann"', '"A=b", "by", "read", "Sue Lee"')
    crossing = load(CROSSING, world)
    typed = ["read", "A=b", "loan", "read", "read", "loan", "by", "cross"]
    typed += ["approve", "by", "loan", "Boss=Sue Lee", "check true"]
    *lines, check = grouped(typed, crossing.interface)
    requests = [request(crossing, line) for line in lines]
    assert [(r.subject, r.rule) for r in requests] == [("A=b", ""), ("read", "cross"), ("by", "")]
    assert (requests[-1].arguments[0].value, check) == ("Sue Lee", "check true")
    assert [request(crossing, str(each)) for each in requests] == requests


def test_a_rule_needs_no_subject_or_object_but_may_be_given_them(load):
    simulator = run(load(CLOCK, MEMBERS), "tick", "tick ann loan", "tick()")
    assert simulator.state["Clock"] == 3


def test_a_read_is_tried_with_the_rules_whose_arguments_it_gives(load):
    signed = load(
        CROSSING.replace('"[S,D] in Approved"', '"B in Supervisors"\narguments.B = "subject"')
    )
    events = run(signed, "read ann loan B=ann", "read ann merger", "read ann merger B=sue").events
    assert [event.rule for event in events] == ["spRead", "", "cross"]
    assert dict(events[1].refusals)["cross"] == "a value for B"


def test_pre_states_follow_the_policys_own_variables(load):
    clock = load(CLOCK, MEMBERS)
    found = pre_states(clock, run(clock, "tick", "tick").state, request(clock, "tick"), 9)
    assert [pre.before.variables[0].value for pre in found.shown] == [1]
    assert not found.exhaustive
    crossing = load(CROSSING)
    asked = request(crossing, "approve ann loan sue")
    assert pre_states(crossing, crossing.starts[0], asked, 9).total == 0
    found = pre_states(crossing, run(crossing, str(asked)).state, asked, 9)
    assert (found.total, found.exhaustive) == (2, True)


def test_a_memory_of_reads_does_not_follow_the_reads_that_are_held(instance):
    release = instance("release")
    *_, denied = run(release, "read s1 o1", "read s1 o2").events
    assert (denied.blockers, [fact.variable for fact in denied.blocking_facts]) == ((), ["Seen"])
    simulator = run(release, "read s1 o1", "release s1 o1")
    found = pre_states(release, simulator.state, None, 99)
    assert {pre.before.variables for pre in found.shown} == {simulator.access_state.variables}


def test_explore_tries_each_value_of_an_argument(load):
    # sue has 3 sets of reads. ann has 3 with no approval, 4 with one, and 4 with both.
    found = explore(load(CROSSING), 1000)
    assert (found.states, found.complete) == (3 * (3 + 4 + 4 + 4), True)
    assert "Boss=sue" in str(found.broken_rows[0].trace.events[1].request)


def test_a_world_cannot_hide_one_of_its_names_from_a_search(load):
    narrowed = load(CROSSING, FIRM + '[arguments]\nBoss = ["ann"]')
    assert explore(narrowed, 1000).broken_rows
    (warning,) = narrowed.warnings
    assert "each subject of the world is tried for Boss" in warning.message


def test_a_search_says_which_arguments_had_only_some_values(session, write):
    policy, world = write("p.toml", WAIT), write("w.toml", MEMBERS + "arguments.Days = [2]")
    explored = workflow.explore(session, str(policy), world=str(world))
    compared = diff(session, str(policy), str(policy), world=str(world), timeout=60)
    for report, result in ((explore_report, explored), (diff_report, compared)):
        assert report.document(result)["limited_arguments"] == ["Days"]
        said = "For Days, only the values under the world's [arguments] were tried."
        assert said in list(report.text(result))


def test_an_integer_argument_needs_its_values(load):
    with pytest.raises(InputError, match="must give the values of the argument Days"):
        explore(load(WAIT, MEMBERS), 1000)
    bounded = load(WAIT, MEMBERS + "arguments.Days = [2]")
    assert (explore(bounded, 1000).states, growth.growing_variables(bounded)) == (9 * 3, [])


def test_a_clock_ends_the_search_early_and_is_no_success(session, write, monkeypatch):
    monkeypatch.setattr(growth, "GROWING_LIMIT", 50)
    result = workflow.explore(session, str(write("p.toml", CLOCK)))
    assert (result.exploration.states, result.growing) == (50, ("Clock",))
    assert (result.exploration.complete, result.exit_code) == (False, Exit.UNKNOWN)
    assert {row.status for row in result.exploration.rows} == {"unknown"}


@pytest.mark.parametrize(
    "change",
    ['+ 1"\nguard = "Clock < 900', "+ 1 - 900 * (Clock div 899)", '- 1"\nguard = "Clock > -900'],
)
def test_a_clock_with_a_distant_bound_keeps_the_default_limit(load, change):
    assert growth.growing_variables(load(CLOCK.replace("+ 1", change), MEMBERS)) == []


def test_diff_tells_arguments_apart(load):
    lax = load(CROSSING.replace("Boss in Supervisors & ", ""))
    (step,) = compare(load(CROSSING), lax, 1000).difference.requests
    assert str(step) == "approve sue loan Boss=ann"


def test_an_input_that_a_rule_ignores_is_no_difference(load):
    bounded = CLOCK + 'guard = "Clock < 2"'
    sides = load(bounded, MEMBERS), load(bounded.replace("< 2", "< 2 & O in Objects"), MEMBERS)
    assert (compare(*sides, 1000)[1:3], bisimulation(*sides, 1000).bisimilar) == (
        (None, True),
        True,
    )
    sides = sides[0], load(bounded.replace("< 2", "< 2 & S = subject:ann"), MEMBERS)
    assert [str(step) for step in compare(*sides, 1000).difference.requests] == ["tick sue"]
    signed = 'extends = "paper"\nrules = ["spRead"]\n[operations.signed]\naccess = "read"\n'
    signed += 'arguments.B = "subject"\nguard = "B neq S & preSS"\neffect = "grantRead & record"'
    sides = load(signed, MEMBERS), load('extends = "paper"\nrules = ["spRead"]', MEMBERS)
    assert (compare(*sides, 1000)[1:3], bisimulation(*sides, 1000).bisimilar) == (
        (None, True),
        True,
    )


def test_the_small_world_search_chooses_values_that_meet_the_axioms(session, load):
    crossing = load(CROSSING)
    (found,) = search_small_worlds(session, crossing.model, crossing.machine, crossing.rows[:1])
    assert [event.rule for event in found.trace.events] == ["spRead", "approve", "cross"]
    assert found.trace.events[1].request.arguments[0].value in found.world.parameters["Supervisors"]
    assert "with Supervisors = {" in found.searched[0].world


def test_a_scenario_sets_and_expects_variables(write):
    write("p.toml", CLOCK)
    steps = '[{ request = "tick", state.Clock = 6 }, { request = "tick", state.Clock = 6 }]'
    scenario = write("s.toml", f'policy = "p.toml"\nstart.state.Clock = 5\nsteps = {steps}')
    status, found = harness_json("simulate", scenario)
    assert (status, found["steps"][1]["variables"], found["steps"][1]["subject"]) == (
        1,
        {"Clock": 7},
        None,
    )
    assert [text.split(": ", 2)[2] for text in found["unmet"]] == [
        "Clock is 7, but expected to be 6"
    ]
    write("s.toml", 'policy = "p.toml"\nstart.state.Clok = 5')
    assert "did you mean Clock" in harness("simulate", scenario).stderr
