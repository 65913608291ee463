"""A policy's own parameters, variables, arguments, axioms and predicates."""

import pytest

from harness.policy.family.types import parse_type
from harness.policy.render.model import load_model

COUNTER = '[variables.Now]\ntype = "int"\ninitial = 0\n'
RULE = '[operations.own]\naccess = "none"\n'


def operation(model, name="own"):
    return next(found for found in model.operations if found.name == name)


def test_the_model_has_the_declarations_with_their_types():
    model = load_model("wall-crossing")
    assert [(p.name, p.type) for p in model.own_parameters] == [("Supervisors", "set(subject)")]
    assert [variable.name for variable in model.own_variables] == ["Approved"]
    assert [(a.name, a.type) for a in operation(model, "approve").arguments] == [
        ("Boss", "subject")
    ]
    assert str(model.type_of("N")) == "set([subject,[object,[coic,dataset]]])"


@pytest.mark.parametrize(
    ("text", "head", "inputs"),
    [
        ('effect = "Now_ is Now + 1"', "own(Now,Now_)", ("", "")),
        ('guard = "S neq S1 & S1 = S"', "own(S)", ("S", "")),
        ('guard = "D neq Yo"', "own(L,Yo,O)", ("", "O")),
        ('guard = "preSS"', "own(L,N,S,O)", ("S", "O")),
        ('arguments = { D = "dataset" }\nguard = "preSP"', "own(Yo,W,S,D)", ("S", "")),
        ('arguments = { S = "subject", K = "int" }\nguard = "K > 0"', "own(S,K)", ("S", "")),
    ],
)
def test_a_rule_without_access_has_just_the_inputs_that_it_uses(changed, text, head, inputs):
    model = changed(f"{COUNTER}{RULE}{text}")
    assert f"\n{head} :-\n" in model.source.text
    assert (operation(model).subject, operation(model).object) == inputs


def test_a_rule_with_access_always_has_its_subject_and_object(changed):
    model = changed(f'{COUNTER}[operations.own]\naccess = "read"')
    assert "\nown(L,S,O) :-\n" in model.source.text


def test_a_template_gives_arguments_and_its_predicates_see_them(changed, write):
    write(
        '{% call predicate("other") %} Boss neq S {% endcall %}\n'
        '{% call rule("own", "none", arguments={"Boss": "subject"}) %} other {% endcall %}',
        "own.j2",
    )
    assert "\nown(S,Boss) :-\n  % guard\n  other(S,Boss).\n" in (
        changed('templates = ["own.j2"]').source.text
    )


def test_an_argument_leaves_the_family_its_own_variables(changed):
    arguments = 'arguments = { S1 = "subject", F1 = "int" }'
    text = changed(f'[operations.spRead]\n{arguments}\nguard = "S1 = S & F1 > 0"').source.text
    assert "\nrecord(Sds,S,C,D,Sds_) :-\n" in text
    assert "exists([S10,[O1,[C1,D1]]] in N_," in text


def test_initial_values_may_be_sums_of_parameters_and_carry_comments(changed):
    text = changed(
        '[parameters.P]\ntype = "int"\n[variables.A]\ntype = "int"\ninitial = "P + 1 % soon"\n'
        + COUNTER
    ).source.text
    assert "  A is P + 1 & % soon\n  Now = 0.\n" in text


def test_an_initial_value_may_use_earlier_variables_and_bind_its_own(changed):
    model = changed(
        f'{COUNTER}[variables.Due]\ntype = "int"\ninitial = "Now + 1"\n'
        '[variables.Open]\ntype = "labelling"\ninitial = "ris([O1,[C1,D1]] in L, D1 = Yo)"'
    )
    assert ("  Due is Now + 1 &\n" in model.source.text, model.warnings) == (True, ())


def test_a_mistake_in_a_theorem_about_each_operation_is_reported_once(refusal):
    for mistake in ('formula = "true"\nassuming = ["nope"]', 'formula = "Nope in N"'):
        assert refusal(f'[theorems.a]\neach = "operation"\n{mistake}').count("error") == 1


def test_a_later_file_takes_a_dropped_invariant_up_again(write):
    first = write('extends = "paper"\n[invariants]\nminSub = false', "a.toml")
    second = write('extends = "a.toml"\n[invariants]\nminSub = true')
    assert "invariant(minSub)" not in load_model(first).source.text
    assert "invariant(minSub)" in load_model(second).source.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[variables.X]\ntype = "int"', ":2: error: variables.X needs the key 'initial'"),
        ('[variables.X]\ntype = "int"\ninitial = []', ":4: error: variables.X.initial must be"),
        ('[variables.X]\ntype = "int"\ninitial = "0 or true"', ":4: error: the initial value of"),
        ('[variables.X]\ntype = "int"\ninitial = "0. a"', ":4: error: a formula has no full stop"),
        ('[variables.X]\ntype = "int"\ninitial = "X + 1"', ":4: error: the initial value of X can"),
        ('[variables.X]\ntype = "int"\ninitial = "_"', "and _ is neither"),
        ('[variables.X]\ntype = "set(subject)"\ninitial = "{Sue}"', "and Sue is neither"),
        (f'[variables.X]\ntype = "int"\ninitial = "Now"\n{COUNTER}', "and Now is neither"),
        (
            '[variables.Kept]\ntype = "matrix"\ninitial = "{}"\nmemory = true',
            ":3: error: readWrite has a variable Kept",
        ),
        ('[parameters]\nP = ["sue"]', ":3: error: parameters.P must be a table with a type"),
        ('[parameters.P]\ntype = "a,b"', ":3: error: 'a,b' is not a type"),
        ('[parameters.p]\ntype = "int"', "'p' cannot be a variable"),
        ('[parameters.N]\ntype = "int"', "the model has N already"),
        ('[parameters.Rest]\ntype = "int"', "record has a variable Rest"),
        (f'{COUNTER}[parameters.Now]\ntype = "int"', "the model has Now already"),
        (f"{COUNTER}memory = true", "Now cannot be the memory"),
        (f'{RULE}arguments = {{ N = "matrix" }}', ":4: error: N is a parameter or a state"),
        (f'{RULE}arguments = {{ D = "int" }}', ":4: error: D has the type dataset elsewhere"),
        (f'{COUNTER}[axioms.a]\nformula = "Now > 0"', ":6: error: the axiom a cannot depend on"),
        ("[invariants]\nsimpSce = false", ":3: error: there is no invariant 'simpSce'; did you"),
        ('[invariants]\nmine = "N = {}"', "must be true or false, or a table with a formula"),
        ('[invariants.a]\nformula = "true"\nneeds = ["b"]', "no invariant or theorem 'b'"),
        ('[theorems.a]\nformula = "true"\nexcept = ["write"]', "`except` needs `each`"),
        ('[theorems.a]\nformula = "true"\neach = "read"\nexcept = ["x"]', "there is no rule 'x'"),
        ('[theorems.a]\nformula = "true"\neach = "read"\nassuming = ["write"]', "cannot also"),
    ],
)
def test_a_mistake_is_reported_with_its_line(refusal, text, message):
    assert message in refusal(text)


def test_a_type_that_seems_misspelt_gets_a_warning(changed):
    (warning,) = changed('[parameters.P]\ntype = "rel(subjcet,role)"').warnings
    assert warning.message == "subjcet is a new type; did you mean subject?"


def test_only_types_are_read_as_types():
    for text in ("int", "rel(a,[b,set(c)])", "enum([on,off])", "sum([none,some(int)])"):
        assert str(parse_type(text)) == text
    for text in ("", "set", "set()", "set(a", "rel(a)", "[a]", "A", "a)). b((", "enum(a)", "é"):
        assert parse_type(text) is None
