"""Slips that would make a claim trivial, and the correct specs that look like them."""

import pytest
from support import needs_setlog, setlog_options, solve, verify_text

from harness.base.errors import InputError
from harness.spec.machine import Source

FRAME = """parameters([Max]).
variables([Count,Books,Loans]).
invariant(inv).
inv(Max,Count,Books,Loans) :- {}.
initial(start).
start(Count,Books,Loans) :- Count = 0 & Books = {{}} & Loans = {{}}.
{}
"""


def spec(claim="true", rest=""):
    return FRAME.format(claim, rest)


def warnings(session, text, include=()):
    return [str(found) for found in session.load(Source("s.slog", text), include).warnings]


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ("Count =< Mx", "nothing gives Mx a value, so it can be anything; did you mean Max?"),
        ("Top > 0 & Count =< Top", "nothing gives Top a value"),
        ("subset(Books,All)", "nothing gives All a value"),
        ("foreach(B in Boks, B > 0)", "did you mean Books?"),
        ("foreach(B in Books, B < Top)", "nothing gives Top a value"),
        ("Books = ris(B in Books, B < Top)", "nothing gives Top a value"),
        ("[a,_] nin Loans", "nothing gives _ a value"),
        ("neg([a,U] in Loans)", "nothing gives U a value"),
        ("dom(Loans,D) implies subset(D,Books)", "nothing gives D a value"),
        ("(dom(Loans,D) & a in D) or b nin D", "nothing gives D a value"),
        ("size(Books,Cuont)", "Cuont occurs only once"),
        ("State = open or State = shut", "State occurs only once in a branch"),
        ("[a,Cuont] in Loans", "did you mean Count?"),
        ("foreach([X in F, [_,F] in Loans], X > 0)", "F is used before the range that binds it"),
        ("exists(X in X, true)", "X is used before the range"),
        ("foreach(X in Y, [Y], true, Y = {X})", "Y is used before the range"),
        ("foreach(B in Books, B > 0) & B in Books & B < 9", "B has a meaning outside"),
        ("let([D], dom(Loans,D), true) & subset(D,Books)", "D has a meaning outside"),
        ("foreach([B,Count] in Loans, B in Books)", "Count has a meaning outside"),
        ("foreach(B in Books, exists([B,_] in Loans, true))", "B is bound already"),
        ("let([N,Top], size(Books,N), N < Top)", "nothing gives Top a value"),
        ("foreach(B in Books, [Y,Z], B < Z, Y is B + 1)", "nothing gives Z a value"),
        ("Books = ris(B in Books, [Top], B < Top)", "nothing gives Top a value"),
        ("foreach(B in Books, [B,_] in Loans)", "one value for all the elements"),
    ],
)
def test_a_slip_in_a_claim_gets_a_warning(session, claim, words):
    found = warnings(session, spec(claim))
    assert any(text.startswith("s.slog:4:") and words in text for text in found), found


@pytest.mark.parametrize(
    ("claim", "rest", "line", "words"),
    [
        ("p(Count)", "p(X) :- X =< Max.", 7, "Max is not in the head of p"),
        ("p(Books)", "p(S) :- q(S).\nq(S) :- size(S,Count) & Count < 3.", 8, "Count is not in"),
        ("p(Count)", "p(X) :- X < 0.\np(X) :- X =< Max.", 8, "Max is not in the head of p"),
        ("p(Count,Top)", "p(X,Y) :- q(X,Y).\nq(X,Y) :- X < Y.", 4, "nothing gives Top a value"),
        ("p(Max,Count)", "p(Count,Max) :- Count < Max.", 4, "Count and Max in each other's"),
        ("true", "invariant(i).\ni :- Count > 0.", 8, "Count is not in the head of i"),
        ("true", "invariant(i).\ni(Count,Count) :- Count > 0.", 8, "more than once"),
        ("true", "axiom(a).\na(Max) :- Count < Max.", 8, "Count is not in the head of a"),
        ("true", "operation(o).\no(N) :- Count_ is N + 1.", 8, "Count_ is not in the head"),
        ("true", "operation(o).\no(Count) :- p(Count).\np(X) :- Count_ is X + 1.", 9, "Count_"),
        ("true", "operation(o).\no(Books,B,Books_) :- Books_ = {C/Books}.", 8, "C occurs only"),
        ("true", "operation(o).\no(Books,Loans,Loans,Books_) :- Books_ = {}.", 8, "other's places"),
        ("true", "operation(o).\no(Books,Loans,Loans,Loans).", 8, "may be the place of Books_"),
        ("true", "operation(o).\no(Max,Count,Max).", 8, "may be the place of Count_"),
        ("true", "operation(o).\no(Count,Count).\no(Count,N) :- N > Count.", 9, "Count_ for N"),
        ("true", "operation(o).\no(Books,B) :- Books = {B/Books}.", 8, "not change Books"),
        ("true", "operation(o).\no(Books,B,Books) :- diff(Books,{B},Books).", 8, "not change"),
        ("true", "operation(o).\no(Count,Count1) :- Count1 is Count + 1.", 8, "this Count1"),
        ("true", "operation(o).\no(Books,S,NewBooks) :- un(S,Books,NewBooks).", 8, "Books_ in"),
        (
            "true",
            "operation(o).\no(Count,N) :- p(Count,N).\np(Count,Count_) :- Count_ is Count + 1.",
            8,
            "write Count_ in place of this N",
        ),
        ("true", "theorem(t).\nt(X) :- neg(let([Y,Z], Y = X, Y < Z)).", 8, "gives Z a value"),
        ("true", "theorem(t).\nt(X) :- X < Y.\nproof_t(X) :- neg(t(X)).", 8, "gives Y a value"),
    ],
)
def test_a_slip_in_any_clause_gets_a_warning(session, claim, rest, line, words):
    found = warnings(session, spec(claim, rest))
    assert any(text.startswith(f"s.slog:{line}:") and words in text for text in found), found


@pytest.mark.parametrize(
    ("claim", "rest"),
    [
        ("dom(Loans,D) & subset(D,Books)", ""),
        ("size(Books,N) & (N > 0 implies N < Max)", ""),
        ("Count > 0 implies (size(Books,N) & N < Max)", ""),
        ("[Book,Who] in Loans & applyTo(Loans,a,Value) & Books = {_/Rest}", ""),
        ("_Some in Books & Count is 2*Half", ""),
        ("(N = 1 or N = 2) & Count < N", ""),
        ("exists([N], Count < N)", ""),
        ("foreach(B in Books, B neq a) & foreach([B,_] in Loans, B in Books)", ""),
        ("dec(B,int) & foreach(B in Books, B > 0)", ""),
        ("foreach([[_,F] in Loans, X in F], [Y], Y > 0, Y is X + 1)", ""),
        ("p(Books,N) & N < Max", "p(S,N) :- size(S,N)."),
        ("p(Books,Loans) & p(Loans,Books)", "p(Books,Loans) :- subset(Books,Loans)."),
        ("true", "operation(o).\no(Books,Books_) :- B nin Books & Books_ = {B/Books}."),
        ("true", "operation(o).\no(Count,Count_) :- N > 0 & Count_ is Count + N."),
        ("true", "operation(o).\no(Books,Loans,Books,Loans)."),
        ("true", "operation(o).\no(Books,Loans,Loans,Books,Loans)."),
        ("true", "operation(o).\no(Books,Books,Loans,Loans_) :- Loans_ = {}."),
        ("true", "operation(o).\no(Books,Loans,Loans_,Books_) :- Loans_ = {} & Books_ = {}."),
        ("true", "operation(o).\no(Count,Count,Count_) :- Count_ is Count + 1."),
        ("true", "operation(o).\no(Books,S) :- un(Books,S,Books)."),
        ("true", "operation(o).\no(Max,Count,Left) :- Left is Max - Count."),
        ("true", "operation(o).\no(Books,Books1) :- Books1 = Books."),
        ("let([N], p(Books,N), N < Max)", "p(S,N) :- size(S,N)."),
        ("true", "theorem(t).\nt :- neg(Count > N implies Count >= N)."),
        ("true", "scenario(N) :- start(N,Books,Loans)."),
    ],
)
def test_a_correct_spec_gets_none(session, claim, rest):
    assert warnings(session, spec(claim, rest)) == []


@pytest.mark.parametrize("head", ["Books,Loans,Loans,Books", "Books,Loans,X,Loans,Books"])
def test_a_swap_in_a_head_does_not_count_as_no_change(session, head):
    with pytest.raises(InputError, match=r"s.slog:8:1: error: .* Books_ = Loans in the body"):
        warnings(session, spec(rest=f"operation(o).\no({head})."))


@pytest.mark.parametrize(
    ("library", "words"),
    [
        ("p(S) :- size(S,N) & N < Max.", "Max is not in the head of p"),
        ("p(S) :- subset(S,All).", "nothing gives All a value"),
        ("p(S) :- S = {}.\nsubset(A,B) :- A = B.", "subset/2 is built in"),
        ("p(S) :- S = {}.\nsubset(_,_).", "subset/2 is built in"),
        ("p(S) :- S = {}.\n:- op(900,xfy,[or,within]).", "`or` is built in"),
        ("p(S) :- S = {}.\n:- op(700,xfx,within).", None),
        ("p(S).\n  S = {}.", "did you mean `:-`?"),
        ("p(S) :- S = {}.\ninv(_,_,_,_) :- true.", "inv/4 is defined at s.slog:4:1 too"),
        ("p(S) :- size(S,Count) & Count < 3.\nunused(X) :- X < Max.", None),
    ],
)
def test_a_library_is_checked_too(session, tmp_path, library, words):
    (path := tmp_path / "lib.slog").write_text(library)
    found = warnings(session, spec("p(Books)"), [path])
    assert any("lib.slog:" in text and words in text for text in found) if words else not found


START = """parameters([Max,Min]).
variables([X]).
axiom(ordered).
ordered(Max,Min) :- Min < Max.
axiom(natural).
natural(Min) :- Min >= 0.
initial(init).
{}.
operation(step).
step(X,X_) :- X_ is X - 1.
"""
NEGATIVE = "invariant(negative).\nnegative(X) :- X < 0.\n"
ENGINES = ["builtin", pytest.param("setlog", marks=needs_setlog)]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("initial", "invariant"),
    [
        ("init(Max,X) :- X = Max & Max =< 0", NEGATIVE),
        ("init(Max,X) :- X = Max & Max =< 0", ""),
        ("init(X) :- X > 0 & X < 0", ""),
    ],
)
def test_a_machine_with_no_initial_state_is_not_verified(session, engine, initial, invariant):
    options = setlog_options(engine) if engine == "setlog" else None
    result = verify_text(session, START.format(initial) + invariant, options)
    assert result.outcome("init_is_sat").verdict == "refuted"
    assert (result.exit_code, result.established) == (1, ())


@pytest.mark.parametrize("engine", ENGINES)
def test_an_initial_state_may_depend_on_the_parameters(session, engine):
    options = setlog_options(engine) if engine == "setlog" else None
    result = verify_text(session, START.format("init(Max,X) :- X is 0 - Max") + NEGATIVE, options)
    assert (result.outcome("init_is_sat").verdict, result.exit_code) == ("proved", 0)


def test_no_vc_is_added_where_the_axioms_cannot_rule_out_an_initial_state(session):
    result = verify_text(session, START.format("init(X) :- X = -1") + NEGATIVE)
    assert (result.outcome("init_is_sat"), result.exit_code) == (None, 0)


def test_a_blank_is_no_variable_that_is_written(session):
    goals = ["[_,_Any1] = [1,2]", "[_,_Any1,_Any01] = [1,2,3]", "[_Any1,_Any1] = [1,2]"]
    assert [found.verdict for found in solve(session, goals)] == ["sat", "sat", "unsat"]
