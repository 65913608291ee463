"""Text that is no part of a spec gets one message, which says what to do."""

import re

import pytest
from support import verify_text

from harness.base.errors import InputError
from harness.spec.machine import Source

SPEC = """variables([Count]).
invariant(low).
low(Count) :- Count =< 3.
initial(start).
start(Count) :- Count = 0.
"""


def messages(session, source):
    try:
        return session.load(source).warnings
    except InputError as error:
        return error.diagnostics


@pytest.mark.parametrize("line", [1, 2, 4, 6])
@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("limit = 3.", "limitValue(Limit) :- Limit = 3."),
        ("Limit = 3. % seats", "parameters([Limit])."),
        ("MAX == 10.", "maxValue(MAX) :- MAX = 10."),
        ("limit := 2*5.", "Limit is 2*5."),
        ("limit : int.", "parameters([Limit])."),
        ("Colour ::= red | green.", "def_type(colour,enum([red,green]))."),
        ("COLOUR ::= Red\n  | Green.", "def_type(colour,enum([red,green]))."),
        ("colour = {red, green}.", "def_type(colour,enum([red,green]))."),
        ("Tree ::= leaf | node<<Tree>>.", "def_type(tree,sum("),
        ("[NAME, DATE].", "does not declare basic types"),
        ("decp_p_type(low(int)).", "did you mean dec_p_type("),
        ("dec_type(low(int)).", "did you mean dec_p_type("),
        ("dec_p_type(low,int).", "did you mean dec_p_type("),
        ("deftype(count,int).", "did you mean def_type("),
    ],
)
def test_advice(session, text, advice, line):
    lines = SPEC.split("\n")
    lines.insert(line - 1, text)
    (found,) = messages(session, Source("s", "\n".join(lines)))
    assert found.location.line == line and advice in found.message


@pytest.mark.parametrize("text", ["limit = 3.", "limit is 1 + 2.", "Colour ::= red | green."])
def test_the_advice_can_be_pasted(session, text):
    (found,) = messages(session, Source("s", f"{text}\n{SPEC}"))
    result = verify_text(session, re.search("`(.*)`", found.message)[1] + "\n" + SPEC)
    assert result.verdict == "proved" and result.warnings == ()


@pytest.mark.parametrize("operator", ["::=", "=>>"])
def test_a_fact_with_a_declared_operator_is_no_definition(session, operator):
    text = f":- op(700,xfx,{operator}).\nsum {operator} term.\n"
    text += SPEC.replace("Count = 0", f"Count = 0 & sum {operator} term")
    assert verify_text(session, text).verdict == "proved"


def test_a_misspelt_declaration_is_not_asked_for_its_own_type(session):
    text = SPEC + "dec_p_type(start(int)).\ndec_ptype(low(int))."
    assert not [m for m in messages(session, Source("s", text)) if "dec_ptype/1 has" in m.message]


@pytest.mark.parametrize(
    "text",
    [
        "% Verification conditions for my spec.pl\n:- consult('my spec.pl').\nvc :- start(N).",
        ":- type_check.\n:- add_lib('gone.slog').\n:- consult('my spec.pl').\n"
        "check_vcs_spec :- prolog_call((a ; b -> ]).",
    ],
)
def test_a_file_of_the_vcg_names_its_spec(session, tmp_path, text):
    (path := tmp_path / "vc.pl").write_text(text)
    (found,) = messages(session, Source.read(path))
    assert found.severity == "error"
    assert found.message.endswith(f"harness verify '{tmp_path}/my spec.pl'")


def test_a_spec_that_began_as_a_file_of_the_vcg_is_verified(session):
    text = "% Verification conditions for spec.pl\ncheck_vcs_spec :- true.\n" + SPEC
    assert verify_text(session, text).verdict == "proved"


@pytest.mark.parametrize(
    ("library", "call"),
    [
        ("operation(N) :- N > 0.", "operation(1) & neg(operation(0))"),
        ("operation(N) :- nope(N).", "true"),
        ("initial(q0). initial(q1).", "initial(q1) & neg(initial(q2))"),
        ("variables({}). variables(S) :- S = {x}.", "variables({x})"),
        ("def_type(X,Y) :- X = Y.", "def_type(a,a)"),
    ],
)
def test_a_library_may_name_a_predicate_like_a_declaration(session, tmp_path, library, call):
    (path := tmp_path / "library.slog").write_text(library)
    machine = session.load(Source("s", SPEC.replace("Count = 0", f"Count = 0 & {call}")), [path])
    assert machine.warnings == () and session.verify(machine).verdict == "proved"


def test_a_machine_that_is_declared_in_a_library_gets_a_warning(session, tmp_path):
    (path := tmp_path / "library.slog").write_text("invariant(even).\neven(N) :- 0 is N mod 2.")
    (found,) = session.load(Source("s", SPEC), [path]).warnings
    assert "invariant is declared in a library" in found.message


MACHINE = "variables([X]).\ninvariant(pos).\npos(X) :- X >= 0.\ninitial(init).\ninit(X) :- X = 0.\n"


def test_a_declaration_that_is_written_as_a_directive_is_told_to_drop_that(session):
    (warning,) = session.load(Source("s", f"{MACHINE}:- dec_p_type(pos(int)).")).warnings
    assert "remove the `:-`" in warning.message
    with pytest.raises(InputError, match="s:6:1: error: this invariant is ignored"):
        session.load(Source("s", f"{MACHINE}:- invariant(low).\nlow(X) :- X < 0."))


def test_a_type_may_be_defined_twice_only_in_the_same_way(session):
    first = f"{MACHINE}def_type(t,rel(a,b)).\n"
    assert session.load(Source("s", f"{first}def_type(t,set([a,b])).")).warnings == ()
    with pytest.raises(InputError, match="s:7:1: error: the type t has another definition at s:6"):
        session.load(Source("s", f"{first}def_type(t,int)."))
