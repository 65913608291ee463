"""The engine on the real {log}: each way in which {log} by itself would pass a false claim."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from support import CASES, SETLOG_HOME, harness, harness_json, needs_setlog, verdicts

from harness.engines.base import Answer, Options
from harness.engines.setlog.verification import discharge_with_setlog
from harness.spec.machine import Source

pytestmark = needs_setlog
OPTIONS = Options(engine="setlog", setlog_home=Path(SETLOG_HOME or ""), timeout=60, depth=0)


class Silent:
    """A guide that decides nothing, so that {log} must find all by itself."""

    label = "silent"

    def answer(self, questions, done):
        return [Answer("unknown", reason="silent")] * len(questions)


def unguided(session, text, **changes):
    machine = session.load(Source("spec", text))
    outcomes, _ = discharge_with_setlog(
        session.prolog, machine, Silent(), replace(OPTIONS, **changes)
    )
    return {outcome.vc.name: outcome for outcome in outcomes}


def machine(invariant, start, operation, more=""):
    return f"""variables([V]).
        invariant(inv). inv(V) :- {invariant}.
        initial(start). start(V) :- {start}.
        operation(op). op(V,X,V_) :- {operation}.
        {more}"""


@pytest.mark.parametrize(
    "name",
    "broken_hypothesis contradictory_axioms dead_operation empty_list local_variable "
    "loose_initial missing_negation needs_hypothesis wrong_negation".split(),
)
def test_setlog_alone_gets_the_cases_right(session, name):
    text = (CASES / f"{name}.slog").read_text()
    found = unguided(session, text)
    expected = re.findall(r"^% expect: (?!exit)(\S+) (\S+)$", text, re.MULTILINE)
    assert expected and [(vc, found[vc].verdict) for vc, _ in expected] == expected
    assert all(outcome.verdict != "unknown" for outcome in found.values())
    assert all(outcome.engine.startswith("setlog (4.9.") for outcome in found.values())


def test_it_finds_hypotheses_and_ground_counterexamples_by_itself(session):
    found = unguided(session, (CASES / "broken_hypothesis.slog").read_text())
    assert found["enrol_pi_oneBadge"].hypotheses == ("badged",)
    run = found["forget_pi_badged"].counterexample
    assert {person for person, _ in run.start["Badge"]} == run.start["Staff"]
    assert run.steps[0].arguments["P"] in run.start["Staff"]


FALSE_LEMMAS = {
    "let": ("let([Z],applyTo(V,1,Z),Z > 0)", "V = {[1,1]}", "dares({X},V,V_)"),
    "pattern": ("foreach([A,B] in V, A = B)", "V = {}", "X = a & V_ = {X/V}"),
    "kind": ("subset(V,V)", "V = {}", "X = a & V_ = X"),
    "ris": ("V = {}", "V = {}", "dom(ris([A,B] in X, A = 1),V_)"),
    "ris_pattern": ("V = {}", "V = {}", "X = {[1,a],[1,b]} & V_ = ris([A,B] in X,[],true,A)"),
    "mod": ("0 is V mod 2", "V = 0", "X = 1 & V_ is V + X"),
    "clauses": ("small(V)", "V = 0", "X = 1 & V_ is V + X", "small(0). small(1)."),
    "n_clause": (
        "foreach(A in V, good(A) implies A > 5)",
        "V = {}",
        "X = 1 & V_ = {X/V}",
        "good(A) :- A > 0. n_good(A) :- A = A.",
    ),
    "names": ("mode(V)", "V = 0", "h(X) & V_ is V + X", "mode(V) :- V < 1. h(1)."),
}


@pytest.mark.parametrize("name", FALSE_LEMMAS)
def test_a_false_lemma_is_refuted(session, name):
    assert unguided(session, machine(*FALSE_LEMMAS[name]))["op_pi_inv"].verdict == "refuted"


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        (("subset(V,B) & size(B,2)", "V = {}", "V_ = {X/V}"), "all values of B"),
        (("V >= 0", "V = 0", "V_ is X * X"), "non-linear|none that could be confirmed"),
        (("V = 0", "V = 0", "size(cp(X,X),1) & V_ = V"), "`size` together with `cp`"),
    ],
)
def test_what_setlog_cannot_decide_is_not_proved(session, parts, reason):
    outcome = unguided(session, machine(*parts), timeout=5)["op_pi_inv"]
    assert outcome.verdict == "unknown" and re.search(reason, outcome.reason)


def test_a_solution_outside_an_enumeration_is_none(session):
    text = """variables([V]). def_type(light,enum([red,green])).
        invariant(inv). dec_p_type(inv(light)). inv(V) :- V = red or V = green.
        initial(start). dec_p_type(start(light)). start(V) :- V = red.
        operation(flip). dec_p_type(flip(light,light)). flip(V,V_) :- V_ neq V.
        operation(dead). dec_p_type(dead(light,light)).
        dead(V,V_) :- dec(Z,light) & Z neq red & Z neq green & V_ neq V."""
    found = unguided(session, text)
    assert (found["flip_pi_inv"].verdict, found["dead_is_sat"].verdict) == ("proved", "refuted")


def test_both_spellings_of_a_theorem_and_no_machine(session):
    text = """theorem(old). old(A,B,C) :- un(A,B,C) & nun(B,A,C).
        theorem(new). new(A,B) :- subset(A,B).
        proof_new(A,B) :- neg(A = {} & set(B) implies new(A,B)).
        theorem(wrong). wrong(A,B) :- subset(A,B).
        proof_wrong(A,B) :- neg(subset(B,A) implies wrong(A,B))."""
    found = {name: outcome.verdict for name, outcome in unguided(session, text).items()}
    assert found == {"old": "proved", "new": "proved", "wrong": "refuted"}


def test_shapes_that_the_vcg_rejects_are_normalised(session):
    text = """operation('añadir uno'). 'añadir uno'(_N1,F_) :- F_ = {['é',1],[_N1,1]}.
        operation(idle). idle :- true.
        operation(same). same(F,A,A,F).
        initial(start). start(F,K) :- F = {} & K = {}.
        invariant(trivial). trivial :- true.
        invariant(ok). ok(F,K) :- foreach(X in K,[Y],Y > 0,applyTo(F,X,Y)).
        axiom(ax). ax :- true.
        variables([F,K])."""
    guide = session.verify(session.load(Source("spec", text)), Options(depth=0))
    found = unguided(session, text)
    assert not {outcome.reason for outcome in found.values() if outcome.verdict == "unknown"}
    assert found["ok_is_wd_1"].verdict == "refuted"
    assert {n: o.verdict for n, o in found.items()} == {
        o.vc.name: o.verdict for o in guide.outcomes
    }


def test_trusted_prolog_runs_and_its_exceptions_prove_nothing(session):
    start = ":- prolog_call(assertz(user:step(1))).\n"
    found = unguided(
        session,
        start
        + machine("V >= 0", "V = 0", "prolog_call(user:step(X)) & V_ is V + X")
        + "operation(bad). bad(V,V_) :- prolog_call(throw(oops)) & V_ is V - 1."
        + " operation(reads). reads(V,V_) :- prolog_call(read(end_of_file)) & V_ is V + 1.",
        allow_prolog=True,
    )
    assert (found["op_is_sat"].verdict, found["reads_is_sat"].verdict) == ("proved", "proved")
    assert found["bad_pi_inv"].verdict == "unknown" and "oops" in found["bad_pi_inv"].reason


def test_odd_paths_and_libraries_and_nothing_is_written(tmp_path):
    folder = tmp_path / "l'été dernier"
    home = folder / "mon {log} à moi"
    home.mkdir(parents=True)
    for file in Path(SETLOG_HOME).glob("*.pl"):
        (home / file.name).write_bytes(file.read_bytes())
    (folder / "lib é.slog").write_text("grows(V,W) :- W is V + 1.", encoding="utf-8")
    (tmp_path / "other.slog").write_text("natural(V) :- V >= 0.")
    spec = folder / "spéc.slog"
    text = ":- add_lib('lib é.slog').\n" + machine("natural(V)", "V = 0", "X = 0 & grows(V,V_)")
    spec.write_text(text, encoding="utf-8")
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    before = sorted(tmp_path.rglob("*"))
    flags = ["--engine", "both", "--setlog-home", home, "--include", tmp_path / "other.slog"]
    status, document = harness_json("verify", spec, *flags, LC_ALL="C", TMPDIR=scratch)
    assert (status, set(verdicts(document).values())) == (0, {"proved"})
    assert all("Z3" in vc["engine"] and "setlog" in vc["engine"] for vc in document["vcs"])
    assert sorted(tmp_path.rglob("*")) == before


def test_solve(tmp_path):
    goals = tmp_path / "goals"
    goals.write_text("un({1},{2},A)\nneg(un(A,B,C) implies un(B,A,C))\n1 is 2*X\nsum({1},X)\n")
    flags = ["--engine", "setlog", "--setlog-home", SETLOG_HOME]
    status, document = harness_json("solve", "--file", goals, *flags)
    assert [goal["verdict"] for goal in document["goals"]] == ["sat", "unsat", "unsat", "unknown"]
    assert (status, document["goals"][0]["model"]) == (3, {"A": "{1,2}"})


def test_a_broken_setlog_is_a_missing_tool(tmp_path):
    for file in Path(SETLOG_HOME).glob("*.pl"):
        (tmp_path / file.name).write_bytes(file.read_bytes()[:2000])
    run = harness("solve", "true", "--engine", "setlog", "--setlog-home", tmp_path)
    assert run.returncode == 4 and "{log} does not work" in run.stderr


def test_a_no_from_a_confused_integer_solver_proves_nothing(session):
    text = "theorem(t). t(N,J,Y) :- N < J & Y > 0 & Y = N."
    assert unguided(session, text)["t"].verdict in ("unknown", "refuted")


def test_an_integer_that_no_arithmetic_touches_gets_a_number(session):
    found = unguided(session, "theorem(t). t(X,Y) :- X > 0 & X neq Y.")["t"]
    assert found.verdict == "refuted" and isinstance(found.counterexample.start["Y"], int)
