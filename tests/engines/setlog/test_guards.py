"""What stands between {log} and a verdict. None of this needs {log}."""

import pytest
from support import CASES, harness

from harness.base.errors import InputError, ToolError
from harness.engines.base import Answer, Options
from harness.engines.setlog import generated, installation
from harness.engines.setlog.queries import MachineQueries
from harness.engines.setlog.refusal import refuse_prolog
from harness.engines.setlog.solver import believe
from harness.engines.setlog.verification import compare
from harness.spec.machine import Source
from harness.spec.reading import read_program


@pytest.mark.parametrize(
    ("printed", "status", "expected"),
    [
        ("", "failure", "unsat"),
        ("\n", "success", "sat"),
        ("***WARNING***: using unsafe negation\n", "failure", "unreliable"),
        ("\n***ERROR***: setlog_excpt(problem in arithmetic expression)", "failure", "unreliable"),
        ("", "maybe", "unreliable"),
        ("", "exception oops", "unreliable"),
        ("", "time_out", "timeout"),
    ],
)
def test_only_a_silent_answer_is_believed(printed, status, expected):
    assert believe(printed, status, {}).status == expected


@pytest.mark.parametrize(
    "text",
    [
        "p :- prolog_call(shell(x)).",
        "p(A) :- foreach(X in A, neg(call(X))).",
        "p(A) :- A = ris(X in A, solve(X)).",
        "p :- naf assert(q).",
        ":- prolog_call((op(700,xfx,a), shell(x))).",
        ":- p.",
    ],
)
def test_prolog_is_refused_in_a_library_too(session, tmp_path, text):
    (library := tmp_path / "lib.slog").write_text(f"q.\n{text}")
    program, _ = read_program(session.prolog, Source("spec", "r."), [library])
    with pytest.raises(InputError, match=r"lib.slog:2:.*--allow-prolog"):
        refuse_prolog(program)


def test_operators_and_loads_are_data(session):
    text = ":- prolog_call(op(700,xfx,[oin])).\n:- consult_lib.\n:- type_check.\np(call(x))."
    program, _ = read_program(session.prolog, Source("spec", text))
    assert len(program.directives) == 3 and refuse_prolog(program) is None


def test_a_goal_that_runs_prolog_is_bad_input():
    run = harness("solve", "prolog_call(true)", "--engine", "setlog")
    assert run.returncode == 2 and "--allow-prolog" in run.stderr


@pytest.mark.parametrize("flags", [[], ["--setlog-home", "nowhere"]])
def test_without_setlog_a_tool_is_missing(flags):
    run = harness("verify", CASES / "needs_hypothesis.slog", "--engine", "both", *flags)
    assert run.returncode == 4 and "clpset.unipr.it" in run.stderr


def test_the_version_is_read_from_the_header(tmp_path):
    for name in "setlog setlog_rules setlog_tc setlog_vcg size_solver".split():
        (tmp_path / f"{name}.pl").write_text("%% VERSION 4.9.10")
    assert installation.version(tmp_path / "setlog.pl") == "4.9.10"
    assert installation.wants_proofs("4.9.10") and not installation.wants_proofs("4.9.8")
    (tmp_path / "setlog.pl").write_text("%% VERSION 4.9.6")
    with pytest.raises(ToolError, match="too old"):
        installation.version(tmp_path)


VC_FILE = """
my_start_sat_my_walled :- my_start(Buy,Sell) & my_walled(Buy,Sell).
my_hire_is_sat :- my_hire(Buy,P,Buy_) & Buy neq Buy_.
my_hire_pi_my_walled(Buy,Sell,P,Buy_) :-
  neg(my_walled(Buy,Sell) & my_hire(Buy,P,Buy_) implies my_walled(Buy_,Sell)).
all :- check_sat_vc(my_start_sat_my_walled) & check_sat_vc(my_hire_is_sat) &
  check_unsat_vc(my_hire_pi_my_walled(Buy,Sell,P,Buy_)).
"""
GENERATED = {"start_sat_walled", "hire_is_sat", "hire_pi_walled"}


@pytest.mark.parametrize(
    ("old", "new", "complaint", "faulty"),
    [
        ("", "", "", set()),
        ("my_walled(Buy_,Sell)", "my_walled(Buy,Sell)", "", {"hire_pi_walled"}),
        ("neg(my_walled", "neg(true). x :- neg(my_walled", "", {"hire_pi_walled"}),
        (" & Buy neq Buy_", "", "", {"hire_is_sat"}),
        ("check_sat_vc(my_hire_is_sat)", "true", "", {"hire_is_sat"}),
        ("all :-", "all :- check_sat_vc(my_other) &", "", GENERATED),
        ("", "", "vcg error: something", GENERATED),
    ],
)
def test_generated_vcs_must_be_those_of_the_spec(session, old, new, complaint, faulty):
    spec = MachineQueries(session.load(Source.read(CASES / "wrong_negation.slog"))).spec
    text = VC_FILE.replace(old, new)
    assert generated.faults(session.prolog, spec, text, complaint).keys() == faulty


class Altered:
    """An engine that answers as another does, but for one VC."""

    label = "altered"

    def __init__(self, engine, name, answer):
        self.engine, self.name, self.given = engine, name, answer

    def answer(self, questions, done):
        answers = zip(questions, self.engine.answer(questions, done), strict=True)
        return [self.given if question.vc.name == self.name else a for question, a in answers]


def compared(session, case, name, answer):
    machine = session.load(Source.read(CASES / f"{case}.slog"))
    builtin = session.builtin(machine, Options())
    outcomes = compare(machine, builtin, Altered(builtin, name, answer))
    assert [o.vc.name for o in outcomes if o.disagreement] in ([], [name])
    return next(outcome for outcome in outcomes if outcome.vc.name == name)


def test_a_disagreement_shows_the_witness(session):
    outcome = compared(session, "wrong_negation", "hire_pi_walled", Answer("unsat"))
    assert outcome.disagreement and outcome.verdict == "refuted"
    assert outcome.counterexample.steps and "altered says there is none" in outcome.reason
    assert [opinion.verdict for opinion in outcome.opinions] == ["refuted", "proved"]


def test_a_disputed_solution_is_no_proof(session):
    outcome = compared(session, "needs_hypothesis", "enrol_is_sat", Answer("unsat"))
    assert outcome.disagreement and outcome.verdict == "unknown" and outcome.counterexample.start


def test_one_unknown_is_shown_and_is_no_disagreement(session):
    late = Answer("unknown", reason="too slow")
    outcome = compared(session, "needs_hypothesis", "enrol_pi_oneBadge", late)
    assert (outcome.verdict, outcome.disagreement) == ("proved", False)
    assert "altered" not in outcome.engine and outcome.opinions[1].reason == "too slow"
