"""One mistake of types gives one message, at the place of the mistake."""

import re

import pytest

from harness.logic.machine import TypedMachine
from harness.spec.loading import load_machine
from harness.spec.machine import Source

TYPED = """variables([Owner,Count,Mode]).
def_type(mode,enum([on,off])).
def_type(owners,rel(book,user)).
invariant(sound).
dec_p_type(sound(owners,int,mode)).
sound(Owner,Count,Mode) :-
  pfun(Owner) & Count >= 0 & Mode in {on,off} &
  foreach([B,U] in Owner, U neq user:nobody).
initial(start).
dec_p_type(start(owners,int,mode)).
start(Owner,Count,Mode) :- Owner = {} & Count = 0 & Mode = off.
dec_p_type(give(owners,book,user,owners)).
give(Old,B,U,New) :- oplus(Old,{[B,U]},New).
operation(lend).
dec_p_type(lend(owners,int,mode,book,user,owners,int,mode)).
lend(Owner,Count,Mode,Book,User,Owner_,Count_,Mode_) :-
  give(Owner,Book,User,Owner_) &
  size(Owner_,Count_) &
  Mode_ = on.
operation(reset).
dec_p_type(reset(owners,int,owners,int)).
reset(Owner,Count,Owner_,Count_) :-
  Owner_ = {} &
  Count_ is Count - Count.
"""
UNTYPED = re.sub(r"(?m)^de[cf]_.*$", "", TYPED)
CLASHES = [
    ("give(Owner,Book,User,Owner_)", "give(Owner,Book,User,1)", 17, "an integer"),
    ("size(Owner_,Count_)", "size(Count_,Owner_)", 18, "are arguments 1 and 2 swapped?"),
    ("Owner_ = {}", "Owner_ = Count", 23, "`Owner_ = Count`"),
    ("Count >= 0", "size(Count,1)", 7, "a set here meets an integer"),
    ("Count = 0", "Count = {}", 11, "a set here meets an integer"),
    ("in Owner,", "in Count,", 8, "`[B,U] in Count`"),
    ("Owner_ = {}", "Owner_ =< Owner", 23, "did you mean `subset` for `=<`?"),
    ("Count_ is", "Count_ =", 24, "did you mean `is`"),
]
MISFITS = [
    ("give(Owner,Book,User", "give(Owner,User,Book", 17, "are arguments 2 and 3 swapped?"),
    ("{[B,U]}", "{[U,B]}", 13, "declared"),
    ("Mode_ = on", "Mode_ = onn", 19, "did you mean on?"),
    ("Mode_ = on", "Mode_ =\\= Mode", 19, "is used as an integer here; did you mean `neq`"),
    ("Count = 0", "Count = zero", 11, "declared int"),
]


def typed(session, text):
    return TypedMachine(load_machine(session.prolog, Source("s", text)))


def messages(session, text):
    return typed(session, text).diagnostics


@pytest.mark.parametrize("text", [TYPED, UNTYPED])
def test_the_spec_that_the_others_spoil_is_clean(session, text):
    assert messages(session, text) == []


@pytest.mark.parametrize(
    ("text", "old", "new", "line", "words"),
    [(UNTYPED, *case) for case in CLASHES] + [(TYPED, *case) for case in CLASHES + MISFITS],
    ids=lambda value: str(value)[:24],
)
def test_a_wrong_goal_gets_the_one_error(session, text, old, new, line, words):
    assert old in text
    (found,) = messages(session, text.replace(old, new))
    assert (found.severity, found.location.line) == ("error", line) and words in found.message


def test_a_bare_constant_of_a_basic_type_gets_a_warning_on_its_line(session):
    (found,) = messages(session, TYPED.replace("user:nobody", "nobody"))
    assert (found.severity, found.location.line) == ("warning", 8)
    assert "{log} writes user:nobody" in found.message


def test_two_mistakes_get_two_errors(session):
    text = TYPED.replace("Count = 0", "Count = {}").replace("Owner_ = {}", "Owner_ = 1")
    assert sorted(found.location.line for found in messages(session, text)) == [11, 23]


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("start(owners,int,mode)", "start(owners,mode,int)", 10),
        ("sound(owners,int,mode)", "sound(owners,int,owners)", 5),
        ("rel(book,user)", "set(book)", 3),
    ],
)
def test_a_wrong_declaration_gets_the_one_warning_and_the_others_count(session, old, new, line):
    text = TYPED.replace(old, new)
    (found,) = messages(session, text)
    assert (found.severity, found.location.line) == ("warning", line)
    assert typed(session, text).main.shared["Mode"].type.find().finite


@pytest.mark.parametrize("other", ["enum([on,off,dim])", "enum([on,dim])", "enum(on,off,dim)"])
def test_an_enumeration_that_may_have_more_cases_is_not_finite(session, other):
    text = TYPED.replace("start(owners,int,mode)", f"start(owners,int,{other})")
    assert not typed(session, text).main.shared["Mode"].type.find().finite
