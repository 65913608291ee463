import re

import pytest
from support import ROOT, harness, harness_json

from harness.base.errors import Exit
from harness.mutation.analysis import mutate
from harness.spec.machine import Source
from harness.target import load_target

COUNTER = """variables([X]).
invariant(small).
small(X) :- {invariant}.
initial(init).
init(X) :- X = 0.
operation(up).
up(X,X_) :- {guard} & X_ is X + 1.
{more}
"""


def results(session, guard, invariant="X =< 3", more=""):
    text = COUNTER.format(guard=guard, invariant=invariant, more=more)
    analysis = mutate(session, session.load(Source("counter.slog", text)))
    return {mutant.change: mutant.caught_by or mutant.status for mutant in analysis.mutants}


def test_the_manual_explains_just_the_survivors_of_the_paper():
    page = (ROOT / "docs/reference/mutation.md").read_text(encoding="utf-8")
    explained = re.findall(r"^\| `(\w+)` \| `(.+?)` \| \w.+ \|$", page, re.MULTILINE)
    status, found = harness_json("mutate", "paper")
    mutants = {(m["predicate"], m["change"]): m for m in found["mutants"]}
    assert status == 0
    assert sorted(explained) == sorted(k for k, m in mutants.items() if m["status"] != "caught")
    assert mutants["spRead", "drop preSP(Yo,W,S,D)"]["caught_by"] == ["spRead_pi_starProp"]
    needing = mutants["sanitizedClass", "drop the axiom"]["caught_by"]
    assert {name.split("_")[0] for name in needing} == {"readWrite"}


def test_figure_3_catches_what_revokes_too_much(session):
    analysis = mutate(session, load_target(session, "figure-3").machine, only=["revoke"])
    statuses = {mutant.change: mutant.status for mutant in analysis.mutants}
    assert [statuses[f"drop {c}"] for c in ("D neq Yo", "S1 = S", "D1 neq D")] == ["caught"] * 3


def test_guards_and_effects_are_dropped_and_weakened(session):
    assert results(session, "X < 3 & X neq 7") == {
        "drop X < 3": ("up_pi_small",),
        "X < 3 becomes X =< 3": ("up_pi_small",),
        "drop X neq 7": "survived",
        "X_ is (X + 1) becomes X_ = X": ("up_is_sat",),
        "drop X_ is (X + 1)": ("up_pi_small",),
    }


def test_under_a_negation_an_alternative_is_dropped(session):
    found = results(session, "neg(X = 3 or X = 9)")
    assert (found["drop X = 3"], found["drop X = 9"]) == (("up_pi_small",), "survived")


def test_an_invariant_keeps_its_meaning_when_a_predicate_that_it_shares_changes(session):
    more = "ok(Y) :- inRange(Y).\ninRange(Y) :- Y >= 0 & Y =< 3."
    found = results(session, "Y is X + 1 & ok(Y)", "ok(X)", more)
    assert (found["drop Y =< 3"], found["drop Y >= 0"]) == (("up_pi_small",), "survived")


def test_a_library_is_mutated_and_left_as_it_is(tmp_path):
    library = "below(Y) :- Y < 3 & Y neq 7.\n"
    (tmp_path / "lib.slog").write_text(library)
    (tmp_path / "c.slog").write_text(COUNTER.format(guard="below(X)", invariant="X =< 3", more=""))
    arguments = ["c.slog", "--include", "lib.slog", "--only", "below"]
    _, found = harness_json("mutate", *arguments, cwd=tmp_path)
    shown = [(mutant["file"], mutant["status"]) for mutant in found["mutants"]]
    assert shown == [("lib.slog", "caught"), ("lib.slog", "caught"), ("lib.slog", "survived")]
    assert (tmp_path / "lib.slog").read_text() == library


def test_a_mutant_with_only_unknowns_is_neither_caught_nor_a_survivor(session):
    text = COUNTER.format(guard="X < 3", invariant="loop(X)", more="loop(Y) :- loop(Y).")
    analysis = mutate(session, session.load(Source("counter.slog", text)))
    assert analysis.with_status("survived") == []
    assert (len(analysis.with_status("unknown")), analysis.exit_code) == (3, Exit.UNKNOWN)


def test_a_vc_that_fails_anyway_catches_nothing(session):
    assert results(session, "X < 9")["drop X < 9"] == "survived"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["papr"], "did you mean paper?"), (["paper", "--only", "revok"], "did you mean revoke?")],
)
def test_a_misspelt_name_gets_a_suggestion(arguments, message):
    run = harness("mutate", *arguments)
    assert run.returncode == 2
    assert message in run.stderr


def test_an_axiom_that_an_undecided_vc_may_need_is_no_survivor(session):
    text = COUNTER.format(
        invariant="X =< 3",
        guard="sum({X},X)",
        more="parameters([K]).\naxiom(positive).\npositive(K) :- K > 0.",
    )
    analysis = mutate(session, session.load(Source("counter.slog", text)), only=["positive"])
    assert {mutant.status for mutant in analysis.mutants} == {"unknown"}
    assert analysis.exit_code is Exit.UNKNOWN


def mutants(session, body):
    text = "variables([A,B]).\ninitial(init).\ninit(A) :- A = {}.\n"
    text += f"operation(op).\nop(A,B,X,A_,B_) :- {body}."
    return {m.change: m for m in mutate(session, session.load(Source("m.slog", text))).mutants}


def test_a_mutant_that_stops_its_operation_is_not_caught_by_that(session):
    stopped = mutants(session, "A_ = A & B_ is B - X & B_ < B")["B_ is (B - X) becomes B_ = B"]
    assert (stopped.status, stopped.never_run) == ("survived", ("op",))


def test_a_test_of_an_after_state_is_a_guard_and_an_effect_freezes_only_its_own(session):
    body = "[X,K,_] in {[1,a,b]} & un(A,{K},T) & A_ = T & size(A_,N) & N < 5 & un(B,A_,B_)"
    assert {change: m.edit.kind for change, m in mutants(session, body).items()} == {
        "drop [X,K,_] in {[1,a,b]}": "guard",
        "drop un(A,{K},T)": "effect",
        "A_ = T becomes A_ = A": "effect",
        "drop A_ = T": "effect",
        "drop size(A_,N)": "guard",
        "drop N < 5": "guard",
        "N < 5 becomes N =< 5": "guard",
        "un(B,A_,B_) becomes B_ = B": "effect",
        "drop un(B,A_,B_)": "effect",
    }
