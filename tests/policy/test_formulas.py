import json

import pytest

from harness.errors import InputError


def guard(text):
    return f"[operations.spRead]\nguard = {json.dumps(text)}"


def invariant(text, name="mine"):
    return f"[invariants.{name}]\nformula = {json.dumps(text)}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("true. starProp(A,B,C) :- true", "no full stop"),
        ("true.%", "no full stop"),
        ("true) or (true", "matches no opening bracket"),
        ("(true]", "matches no opening bracket"),
        ("foreach(X in N, true", "never closed"),
        ("p :- true", "cannot define a clause"),
        ("true /* ", "write comments with %"),
        ("S = 'open", "must end on its line"),
        ("S = 'a\\' & S = '", "no backslash"),
        ("S = 0'( ) or ( true & S = 0')", "cannot end in a quote"),
        ("N' = N", "the next N is N_"),
        ("true % \r.", "control character"),
        ("% only a comment", "is empty"),
        ("(" * 200 + "true" + ")" * 200, "nest at most"),
        ("true & " * 20_000 + "true", "at most 100,000 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_a_formula_cannot_leave_its_place(refusal, text, message):
    assert message in refusal(guard(text))


def test_a_loose_guard_cannot_take_in_the_effect(changed, session):
    model = changed(guard("preSS or preSP % a comment. ("))
    body = session.load(model.source).part("spRead").clauses[0].body
    assert [term.name for term in body.operands("&")][-3:] == ["or", "grantRead", "record"]


@pytest.mark.parametrize(
    "name", ["starProp", "t1", "preSS", "wkRead", "lemma1_N_spRead", "init", "axiomL", "matrix"]
)
def test_a_shipped_name_cannot_be_taken(refusal, name):
    message = refusal(f"[axioms]\naxiomL = false\n{invariant('N = N', name)}")
    assert message.startswith("mine.toml:4: error: the model has the ")


@pytest.mark.parametrize(
    "name", ["n_starProp", "proof_theorem1", "write_pi_starProp", "axioms_sat", "pi_x", "invariant"]
)
def test_a_name_with_a_meaning_in_setlog_cannot_be_taken(refusal, name):
    assert "reserves the name" in refusal(invariant("N = N", name))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (invariant("N = N", '"a b"'), "cannot be a name"),
        (invariant("subset(W,M)"), "no foreach, exists or let introduces M"),
        (invariant("foreach([S1,X] in N, X in L) & S1 = S1"), "meaning outside this quantifier"),
        (invariant("preSS"), "introduces S"),
        (invariant("subset(N,N_)"), "cannot depend on N_"),
        (invariant("mine"), "cannot call itself"),
        (guard("foreach([S,X] in N, X in L)"), "S has a meaning outside this quantifier"),
        (guard("N_ = N"), "a guard cannot use N_"),
        ('[operations.write]\neffect = "Sd_ = {}"', "did you mean Sds_?"),
        (
            guard("D = Yo") + "\n[options]\nsanitized = false",
            "has no Yo under this policy's options",
        ),
    ],
)
def test_a_variable_that_would_make_a_formula_trivial_is_refused(refusal, text, message):
    assert message in refusal(text)


def test_a_lone_variable_in_a_guard_gets_a_warning(changed):
    (warning,) = changed(guard("D = Yoo")).warnings
    assert (warning.location.line, warning.severity) == (3, "warning")
    assert "did you mean Yo?" in warning.message


@pytest.mark.parametrize("mistake", ["subsett(N,W)", "N = = W", "pfun(N,W)"])
def test_an_error_in_a_formula_is_placed_in_the_users_file(changed, session, mistake):
    model = changed(f"[operations.spRead]\nguard = '''\n  preSS &\n\n  {mistake} &\n  preSP\n'''")
    with pytest.raises(InputError) as raised:
        session.load(model.source)
    place = next(d.location for d in raised.value.diagnostics if d.severity == "error")
    assert (place.file[-9:], place.line) == ("mine.toml", 6)


def test_a_description_stays_a_comment(changed, session):
    about = json.dumps("x\ninvariant(no).\rinvariant(no). é")
    model = changed(f"description = {about}\n{invariant('N = N')}\ndescription = {about}")
    assert session.load(model.source).invariants[-1].name == "mine"
    assert model.source.text.isascii()


def test_an_operation_gets_the_head_that_its_formulas_need(changed):
    model = changed('[operations.drop]\naccess = "none"\neffect = "W_ = {}"')
    assert "\ndrop(L,W,S,O,W_) :-\n" in model.source.text
