import json
from pathlib import Path

import pytest
from support import harness

from harness.base.errors import InputError
from harness.policy.render.model import load_model
from harness.prolog import launch
from harness.session import Session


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
        ("true /* ", "end of file in block comment"),
        ("true /* ( */ ) or ( true /* ) */", "matches no opening bracket"),
        (":- op(200,xfy,or)", "cannot define a clause"),
        ("S = 0'", "ends too soon"),
        ("S = 'a\\\nb'", "must end on its line"),
        ("foreach(X,true)", "not of the form it takes"),
        ("D = dataset:public & preSS", "write 'public' in quotes"),
        ("N within N", "If a library declares the operator, use --include"),
        ("S = 'open", "must end on its line"),
        ("S = 'a\\' & S = ' & S = '", "must end on its line"),
        ("S = 0'( ) or ( true & S = 0')", "matches no opening bracket"),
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
        (invariant("foreach([[S1,D1] in F1, [C1,F1] in Sds], D1 = Yo)"), "F1 is used before"),
        (guard("foreach([[S1,D1] in F1, [C1,F1] in Sds], D1 = D)"), "F1 is used before"),
        (invariant("foreach([S1,X] in X, true)"), "X is used before"),
        (invariant("foreach(X in Y, [Y], true, Y = N)"), "Y is used before"),
        (invariant("_ = Yo or N = {}"), "this _ is not in a pattern"),
        (invariant("[_,_] nin N"), "nothing gives _ a value"),
        (invariant("[_,_] in N implies N = W"), "nothing gives _ a value"),
        ('[theorems.t]\nformula = "[_,_] in N"', "introduces _"),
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
    text = f"[operations.spRead]\nguard = '''\n  preSS &\n\n  {mistake} &\n  preSP\n'''"
    with pytest.raises(InputError) as raised:
        session.load(changed(text).source)
    place = next(d.location for d in raised.value.diagnostics if d.severity == "error")
    assert (place.file[-9:], place.line) == ("mine.toml", 6)


def test_a_description_stays_a_comment(changed, session):
    about = json.dumps("x\ninvariant(no).\rinvariant(no). é")
    model = changed(f"description = {about}\n{invariant('N = N')}\ndescription = {about}")
    assert session.load(model.source).invariants[-1].name == "mine"
    assert model.source.text.isascii()


def test_an_operation_gets_the_head_that_its_formulas_need(changed):
    model = changed('[operations.drop]\naccess = "none"\neffect = "W_ = {}"')
    assert "\ndrop(W,W_) :-\n" in model.source.text


def predicates(**formulas):
    blocks = (
        f'{{% call predicate("{name}") %}}\n{text}\n{{% endcall %}}\n'
        for name, text in formulas.items()
    )
    return "".join(blocks)


USES = 'templates = ["more.j2"]\n'
EACH_READ = "foreach([S1,[O1,[C1,D1]]] in N, p)"


@pytest.mark.parametrize(
    ("claim", "formula", "message"),
    [
        (EACH_READ, "D1 = Yo or D1 = dataset:public", "more.j2:2: error: D1 occurs only once"),
        (EACH_READ, "[O1,[C1,D1]] in L & D1 = Yo", "mine.toml:4: error: p does not get this D1"),
        (EACH_READ, "q", "mine.toml:4: error: q does not get this O1"),
        ("p", "size(N,K) & K < Most", "more.j2:2: error: nothing gives Most a value"),
        ("p", "dom(N,Who) implies Who = {}", "more.j2:2: error: nothing gives Who a value"),
        ("p", "foreach([X in F1, [C1,F1] in Sds], X = X)", "more.j2:2: error: F1 is used before"),
    ],
)
def test_a_stray_variable_under_a_claim_is_refused(write, refusal, claim, formula, message):
    write(predicates(p=formula, q="O1 in Objects & [O1,[_,Yo]] in L"), "more.j2")
    assert message in refusal(USES + invariant(claim))


@pytest.mark.parametrize(
    ("use", "formula", "count"),
    [
        (invariant("p"), "dom(W,Writers) & dom(N,Readers) & subset(Writers,Readers)", 0),
        (invariant("p implies N neq {}"), "Some in N", 1),
        (invariant("p"), "let([K,Most], size(N,K), K < Most)", 1),
        (guard("preSS & p"), "D1 = Yo or D1 = D", 1),
    ],
)
def test_other_locals_of_a_predicate_are_allowed(write, changed, session, use, formula, count):
    write(predicates(p=formula), "more.j2")
    model = changed(USES + use)
    assert len(model.warnings + session.load(model.source).warnings) == count


@pytest.mark.parametrize(
    "text",
    [
        "/* one. ( */ simpSec /* two\n% three */ & (/* simpSec */ starProp)/* . */",
        "foreach([S1,[_,[_,D1]]] in N, exists([S2,_] in N, S2 = S1)) & (N = {} or [_,_] in N)",
        "'it\\'s. (' neq 'simpSec' & 0'( = 40",
    ],
)
def test_a_formula_may_be_any_setlog(changed, session, text):
    model = changed(invariant(text))
    machine = session.load(model.source)
    assert (model.warnings, machine.warnings) == ((), ())
    assert session.verify(machine).outcome("write_pi_mine").verdict == "proved"


@pytest.mark.parametrize(
    "text",
    [
        "preSS/* . */",
        "preSS & a neq +",
        "(preSS) or(preSP)/**/",
        "preSS & D neq dataset:public",
        "D neq dataset:'table' & preSS",
    ],
)
def test_what_is_written_after_a_formula_does_not_run_into_it(changed, session, text):
    model = changed(f"{guard(text)}\neffect = {json.dumps(text)}")
    assert len(session.load(model.source).vcs) == len(session.load(changed("").source).vcs)


def test_a_blank_of_the_guard_is_not_one_of_the_effect(changed):
    text = guard("foreach([S1,_] in N, S1 neq S)") + '\neffect = "N_ = N & [S,_] in W"'
    assert changed(text).warnings == ()


def test_an_effect_that_assigns_to_the_state_before_gets_a_warning(changed, session):
    model = changed(guard("preSS") + '\neffect = "N = {[S,[O,[C,D]]] / N}"')
    (warning,) = session.load(model.source).warnings
    assert "mine.toml:4: warning: spRead does not change N" in str(warning)


def test_a_name_is_a_call_only_where_a_formula_stands(changed):
    assert "  record neq revoke &\n" in changed(guard("record neq revoke")).source.text


def test_a_formula_may_use_the_operators_of_a_library(write, session):
    library = Path(write(":- op(700,xfx,within).\nA within B :- subset(A,B).", "lib.slog"))
    path = write(f'extends = "paper"\n{invariant("N within N")}')
    model = load_model(path, prolog=session.prolog, include=[library])
    assert session.load(model.source, [library]).part("mine").head.variables() == ["N"]


def test_render_reads_a_formula_with_the_operators_of_a_library(write, tmp_path):
    library = write(":- op(700,xfx,within).\nA within B :- subset(A,B).", "lib.slog")
    path = write(f'extends = "paper"\n{invariant("W within N")}')
    assert "use --include" in harness("render", path).stderr
    assert "  W within N.\n" in harness("render", path, "--include", library).stdout
    harness("render", path, "--include", library, "--bundle", tmp_path / "out")
    assert "vc_write_pi_mine" in (tmp_path / "out" / "vcs.slog").read_text()


def test_a_session_takes_over_the_worker_that_read_a_policy(changed):
    changed(guard("preSS & taken neq over"))
    waiting = list(launch._early)
    with Session() as session:
        assert session.prolog.version
    assert not waiting[-1].alive


def test_an_underscore_does_not_hide_a_stray_variable_in_a_claim(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('extends = "paper"\n[invariants.loose]\nformula = "_X = Yo or N = {}"')
    with pytest.raises(InputError, match="no foreach, exists or let introduces _X"):
        load_model(str(path))
