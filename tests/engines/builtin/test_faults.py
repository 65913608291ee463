"""A fault in harness itself costs the answer that met it, and no other."""

import pytest
from support import needs_setlog, setlog_options, solve, verify_text

from harness.base.errors import ToolError
from harness.engines.base import Options
from harness.engines.builtin.encoding.encoder import Encoder
from harness.engines.setlog import generated
from harness.engines.setlog import search as setlog_search
from harness.engines.setlog.negation import Negator
from harness.engines.setlog.unfolding import Unfolder
from harness.engines.setlog.writing import Writer
from harness.evaluator.evaluator import Evaluator
from harness.logic import problem
from harness.logic.builder import FormulaBuilder
from harness.logic.formulas import And, Constant, Exists, Not, Relation
from harness.logic.types import Types
from harness.prolog.worker import Prolog, PrologError

# A fault is raised wherever a stage meets the constant `cursed`, or the operation of that name.
GOALS = ["X = 1", "X = cursed", "X in {}"]
SPEC = """variables([S]).
    invariant(clean). clean(S) :- bad nin S.
    initial(init). init(S) :- S = {}.
    operation(add). add(S,S_) :- S_ = {good/S}.
    operation(cursed). cursed(S,X,S_) :- X = cursed & S_ = {X/S}.
    operation(clear). clear(S,S_) :- S_ = {}."""
BUILTIN = {
    "lowering": (FormulaBuilder, "constant"),
    "pruning": (problem, "prune"),
    "encoding": (Encoder, "value"),
    "confirmation": (Evaluator, "confirm"),
}
SETLOG = {
    "unfolding": (Unfolder, "_term"),
    "negation": (Negator, "positive"),
    "writing": (Writer, "formula"),
    "search": (setlog_search, "ground_goal"),
}


def is_cursed(argument):
    if isinstance(argument, Relation):
        return is_cursed(argument.right)
    if isinstance(argument, And):
        return any(map(is_cursed, argument.parts))
    if isinstance(argument, Not | Exists):
        return is_cursed(argument.body)
    return "cursed" in str(argument.value if isinstance(argument, Constant) else argument)


def curse(monkeypatch, owner, name, error, meets=is_cursed):
    original = getattr(owner, name)

    def faulty(*arguments, **options):
        if any(map(meets, arguments)):
            raise error("on purpose")
        return original(*arguments, **options)

    monkeypatch.setattr(owner, name, faulty)


def check_goals(session, options):
    first, second, third = solve(session, GOALS, options)
    assert [first.verdict, second.verdict, third.verdict] == ["sat", "unknown", "unsat"]
    return second.reason


def check_machine(session, options):
    lost = [o for o in verify_text(session, SPEC, options).outcomes if o.verdict != "proved"]
    assert {(o.vc.subject, o.verdict) for o in lost} == {("cursed", "unknown")}
    return lost[0].reason


@pytest.mark.parametrize("check", [check_goals, check_machine])
@pytest.mark.parametrize("stage", BUILTIN)
def test_a_fault_in_the_builtin_engine(session, monkeypatch, stage, check):
    curse(monkeypatch, *BUILTIN[stage], KeyError)
    reason = check(session, Options())
    assert "internal error" in reason and "KeyError: 'on purpose'" in reason


@pytest.mark.parametrize("check", [check_goals, check_machine])
@pytest.mark.parametrize("stage", BUILTIN)
def test_a_stack_that_overflows(session, monkeypatch, stage, check):
    curse(monkeypatch, *BUILTIN[stage], RecursionError)
    assert check(session, Options())


@pytest.mark.parametrize("check", [check_goals, check_machine])
def test_a_prolog_error(session, monkeypatch, check):
    def is_confirmation(argument):
        return str(argument).startswith("confirm(") and is_cursed(argument)

    curse(monkeypatch, Prolog, "call", PrologError, is_confirmation)
    assert "the evaluator stopped: on purpose" in check(session, Options(timeout=1))


def test_a_type_that_is_too_deep_costs_only_the_vcs_that_have_it(session):
    wrapped = "f(" * 150 + "X" + ")" * 150
    helpers = "".join(f"p{n}(X) :- p{n + 1}({wrapped}).\n" for n in range(100))
    deep = f"operation(deep). deep(S,X,S_) :- p0(X) & S_ = {{}}.\n{helpers}p100(X) :- X neq a."
    outcomes = verify_text(session, f"{SPEC}\n{deep}", Options(timeout=2)).outcomes
    assert {o.verdict for o in outcomes if o.vc.subject != "deep"} == {"proved"}


def test_a_fault_in_inference(session, monkeypatch):
    def has_the_constant(types):
        return any("cursed" in root.constants for root in types.roots())

    curse(monkeypatch, Types, "close", KeyError, has_the_constant)
    assert "internal error" in check_goals(session, Options())


@pytest.mark.parametrize("stage", BUILTIN)
def test_a_fault_in_the_check_of_a_negation_is_a_warning(session, monkeypatch, stage):
    curse(monkeypatch, *BUILTIN[stage], KeyError)
    result = verify_text(
        session,
        """theorem(t). t(X) :- X in {}.
        cursed(X) :- X = cursed. n_cursed(X) :- X = cursed.
        other(X) :- X > 0. n_other(X) :- X < 0.""",
    )
    messages = "\n".join(warning.message for warning in result.warnings)
    assert result.outcome("t").verdict == "proved"
    assert "n_cursed was not checked: internal error" in messages
    assert "n_other is not the negation of other" in messages


def test_a_broken_tool_is_not_taken_for_a_fault(session, monkeypatch):
    curse(monkeypatch, *BUILTIN["confirmation"], ToolError)
    with pytest.raises(ToolError):
        solve(session, GOALS)


@needs_setlog
@pytest.mark.parametrize("check", [check_goals, check_machine])
@pytest.mark.parametrize("stage", SETLOG)
def test_a_fault_in_the_setlog_engine(session, monkeypatch, stage, check):
    curse(monkeypatch, *SETLOG[stage], KeyError)
    assert "internal error" in check(session, setlog_options("setlog"))


@needs_setlog
def test_a_fault_in_the_comparison_with_setlogs_vcs(session, monkeypatch):
    curse(monkeypatch, generated, "_agrees", KeyError, lambda vc: "subject='cursed'" in str(vc))
    assert "internal error" in check_machine(session, setlog_options("setlog"))


@needs_setlog
def test_setlog_answers_a_goal_that_the_builtin_engine_has_lost(session, monkeypatch):
    curse(monkeypatch, *BUILTIN["encoding"], KeyError)
    solutions = solve(session, GOALS, setlog_options("both"))
    assert [solution.verdict for solution in solutions] == ["sat", "sat", "unsat"]
    assert "internal error" in solutions[1].reason
