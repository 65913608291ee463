"""A constant of a policy and a name of a world mean the same thing."""

import json

import pytest
from support import harness, harness_json

from harness.base.errors import InputError
from harness.report.commands.simulate import pre_states_document
from harness.simulation.interpreter import Interpreter
from harness.simulation.search.comparison import compare
from harness.simulation.search.exploration import explore
from harness.simulation.simulator import Simulator

COMPOSED, DECOMPOSED = "caf\u00e9", "cafe\u0301"
WORLD = f"""subjects = ["sue", "x"]
[objects]
loans = {{ class = "banks", dataset = "bankA" }}
merger = {{ class = "banks", dataset = "bankB" }}
x = {{ class = "Oil Co", dataset = "{DECOMPOSED}" }}
news = {{ sanitized = true }}
"""
TYPED = """parameters([Admin]).
variables([In]).
invariant(noAnn).
dec_p_type(noAnn(set(user))).
noAnn(In) :- user:ann nin In.
initial(init).
dec_p_type(init(set(user))).
init(In) :- In = {}.
operation(enter).
dec_p_type(enter(user,set(user),user,set(user))).
enter(Admin,In,P,In_) :- P neq Admin & In_ = {P/In}.
"""


def policy(guard):
    text = json.dumps(f"preSS & {guard}")
    return f'extends = "paper"\nrules = ["spRead"]\n[operations.spRead]\nguard = {text}\n'


@pytest.fixture
def named(instance, write):
    def make(guard, world=WORLD, name="p"):
        return instance(write(f"{name}.toml", policy(guard)), write("w.toml", world))

    return make


def interpret(session, instantiated, *lines):
    interpreter = Interpreter(session, Simulator(instantiated), 100)
    for line in lines:
        interpreter.answer(interpreter.parse(line))
    return interpreter


def messages(warnings):
    return "\n".join(map(str, warnings))


@pytest.mark.parametrize(
    ("guard", "refused"),
    [
        ("D neq dataset:bankB", "sue merger"),
        ("D neq bankB", "sue merger"),
        ('D neq "bankB"', "sue merger"),
        ("S neq subject:x", "x merger"),
        ("O neq object:x", "sue x"),
        ("(S neq subject:x or O neq object:x) & subject:x neq object:x", "x x"),
        ("C neq coic:'Oil Co'", "sue x"),
        (f"D neq dataset:'{COMPOSED}'", "sue x"),
        (f"D neq dataset:'{DECOMPOSED}'", "sue x"),
        ("D neq dataset:sanitized", "sue news"),
    ],
)
def test_a_constant_is_the_worlds_name(session, named, guard, refused):
    instantiated = named(guard)
    events = interpret(session, instantiated, f"read {refused}", "read sue loans").simulator.events
    assert [event.granted for event in events] == [False, True]
    assert instantiated.warnings == ()


def test_a_category_is_the_worlds(session, instance, write):
    text = 'extends = "blp"\n[operations.getRead]\nguard = "category:crypto nin C"'
    interpreter = interpret(
        session, instance(write("p.toml", text), "levels"), "read s2 o3", "read s2 o2"
    )
    assert [event.granted for event in interpreter.simulator.events] == [False, True]


def test_an_invariant_sees_the_name_and_output_stays_plain(write):
    embargo = "foreach([S1,[O1,[C1,D1]]] in N, D1 neq dataset:bankB or S1 neq subject:sue)"
    file = write("p.toml", f'{policy("true")}[invariants.embargo]\nformula = "{embargo}"')
    status, found = harness_json("explore", file, "--world", write("w.toml", WORLD))
    (step,) = found["violation"]["trace"]
    assert (status, step["arguments"]) == (1, {"S": "sue", "O": "merger"})
    assert step["state"]["N"] == "{[sue,[merger,[banks,bankB]]]}"


@pytest.mark.parametrize("guard", ["true", "D neq dataset:bankB & S neq subject:x", "D neq bankB"])
@pytest.mark.parametrize("spelling", ["dataset:bankB", "bankB", '"bankB"'])
def test_a_property_names_the_same_things(session, named, guard, spelling):
    checks = [
        f"check [object:merger,[coic:banks,{spelling}]] in L",
        f"check [object:loans,[coic:banks,{spelling}]] in L",
        f"check [subject:sue,[object:x,[coic:'Oil Co',dataset:'{DECOMPOSED}']]] in N",
        "check Yo = dataset:sanitized & Xo = coic:sanitized & subject:x neq object:x",
    ]
    interpreter = interpret(session, named(guard), "read sue x", *checks)
    assert [check.holds for check in interpreter.checks] == [True, False, True, True]
    assert interpreter.simulator.warnings == []


def test_a_bare_name_of_two_things_must_get_its_type(session, named):
    with pytest.raises(InputError, match="write object:x or subject:x"):
        interpret(session, named("O neq object:x"), "check x in Objects")


def test_reverse_simulation_and_diff_use_the_name(session, named):
    instantiated = named("S = subject:sue & O neq object:merger")
    (answer,) = interpret(session, instantiated, "read sue loans", "reverse").reversals
    found = pre_states_document(answer.found)
    assert [(step["subject"], step["object"]) for step in found["states"][0]["by"]] == [
        ("sue", "loans")
    ]
    assert compare(instantiated, named("S = sue & D neq dataset:bankB", name="q"), 1000).complete
    difference = compare(instantiated, named("S = sue", name="r"), 1000).difference
    assert list(map(str, difference.requests)) == ["read sue merger"]


@pytest.mark.parametrize(
    ("guard", "message"),
    [
        ("D neq dataset:bankb", "p.toml:4: warning: dataset:bankb is not the world's dataset"),
        ("O neq object:bankB", "object:bankB is not the world's dataset 'bankB'"),
        ("D neq dataset:'Sanitized'", "is not the world's dataset 'sanitized'"),
        ("D neq dataset:bankB & D neq bankB", "bankB and dataset:bankB are different constants"),
        (f"D neq dataset:'{COMPOSED}' & D neq dataset:'{DECOMPOSED}'", "Unicode codes them"),
    ],
)
def test_a_constant_that_just_misses_gets_a_warning(named, guard, message):
    assert message in messages(named(guard).warnings)


def test_two_constants_never_become_one(session, named):
    instantiated = named("D = dataset:bankB & D = bankB")
    assert not interpret(session, instantiated, "read sue merger").simulator.events[0].granted


def test_verify_warns_of_two_spellings(write):
    file = write("p.toml", policy("D neq dataset:bankB & D neq dataset:bankb"))
    assert "are different constants" in messages(harness_json("verify", file)[1]["warnings"])


def test_names_are_compared_after_normalisation(write):
    objects = (
        f'a = {{ class = "{COMPOSED}", dataset = "a" }}\n'
        f'"{DECOMPOSED}" = {{ class = "{DECOMPOSED}", dataset = "b" }}'
    )
    world = write("w.toml", f'subjects = ["{COMPOSED}"]\n[objects]\n{objects}')
    arguments = ["--world", world, "--reads", DECOMPOSED, "a", f"read {DECOMPOSED} {COMPOSED}"]
    _, found = harness_json("simulate", "paper", *arguments)
    assert (found["steps"][0]["granted"], found["warnings"]) == (False, [])
    twice = write("w.toml", f'subjects = ["{COMPOSED}", "{DECOMPOSED}"]\n[objects]\n{objects}')
    assert "is there twice" in harness("explore", "paper", "--world", twice).stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"banks", dataset = "bankB"', '"Banks ", dataset = "bankB"', ":4: warning: the class"),
        ('"bankB"', '"banka"', "the dataset 'banka' is not the dataset 'bankA'"),
        ('"bankB"', '"Sanitized"', "'Sanitized' is not the dataset 'sanitized'"),
        ('"x"]', '"sue\\u200b"]', ":1: warning: the subject"),
        ("merger =", "Loans =", "the object 'Loans' is not the object 'loans'"),
    ],
)
def test_names_that_look_alike_get_a_warning(named, old, new, message):
    assert message in messages(named("true", WORLD.replace(old, new)).warnings)


@pytest.mark.parametrize(
    "command", [["simulate", "read sue x"], ["explore", "--max-states", "9"], ["diff", "paper"]]
)
def test_warnings_are_in_the_json(write, command):
    world = write("w.toml", WORLD.replace('"bankB"', '"banka"').replace(', "x"]', "]"))
    _, found = harness_json(command[0], "paper", *command[1:], "--world", world)
    assert "look alike" in messages(found["warnings"])


@pytest.mark.parametrize(
    ("admin", "people", "states", "shown", "warning"),
    [
        ("bob", "{ann,bob}", 2, "ann", ""),
        ("ann", "{ann,bob}", 2, None, ""),
        ("user:bob", "{user:ann,user:bob}", 2, ("user", "ann"), ""),
        ("bob", "{ann,user:ann}", 4, ("user", "ann"), "are different constants"),
        ("bob", "{'Ann'}", 2, None, "user:ann is not the world's user 'Ann'"),
        ("bob", "{file:ann,3}", 4, None, "3 is not of the type user"),
    ],
)
def test_a_typed_log_file_names_the_worlds_values(
    instance, write, admin, people, states, shown, warning
):
    world = write("w.toml", f'[parameters]\nAdmin = "{admin}"\n[arguments]\nP = "{people}"')
    instantiated = instance(write("t.slog", TYPED), world)
    found = explore(instantiated, 100)
    last = [violation.run.steps[-1].arguments["P"] for violation in found.violations]
    assert (found.states, [getattr(p, "args", p) for p in last]) == (states, [shown] * bool(shown))
    assert warning in messages(instantiated.warnings)
    assert bool(warning) == bool(instantiated.warnings)


def test_a_rendered_policy_runs_as_the_policy_does(instance, write, named):
    instantiated = named("D neq dataset:bankB & S = subject:sue")
    rendered = instance(write("p.slog", instantiated.model.source.text), write("w.toml", WORLD))
    assert explore(rendered, 1000).states == explore(instantiated, 1000).states == 8


def test_a_typed_number_is_the_worlds_name_with_those_digits(session, named):
    instantiated = named("D neq dataset:7", WORLD.replace("bankB", "7"))
    simulator = Simulator(instantiated)
    interpreter = Interpreter(session, simulator, 100)
    held = "check exists([S1,[O1,[C1,D1]]] in N, D1 = dataset:7)"
    for line in ("read sue merger", "read sue loans", held):
        interpreter.answer(interpreter.parse(line))
    assert [event.granted for event in simulator.events] == [False, True]
    assert [check.holds for check in interpreter.checks] == [False]


@pytest.mark.parametrize("twin", ["Oil  Co", "\u041eil Co", "Oil C\u03bf"])
def test_a_class_that_differs_in_spacing_or_script_gets_a_warning(named, twin):
    instantiated = named("true", f'{WORLD}y = {{ class = "{twin}", dataset = "other" }}\n')
    assert [warning.message for warning in instantiated.warnings] == [
        f"the class {twin!r} is not the class 'Oil Co', though they look alike"
    ]
