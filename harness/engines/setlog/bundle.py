"""Writes the files with which a user of {log} can check a machine without the harness."""

import re
from pathlib import Path
from string import Template
from typing import Literal, NamedTuple

from harness.engines.base import Answer, Engine, Question
from harness.engines.discharge import discharge
from harness.engines.setlog import generated, writing
from harness.engines.setlog.core import Inexpressible
from harness.engines.setlog.queries import MachineQueries
from harness.engines.setlog.refusal import refuse_prolog
from harness.engines.setlog.search import SetlogQuery, goal, ground_goal
from harness.engines.setlog.specification import Specification
from harness.results import Outcome
from harness.spec.machine import VC, Machine, VCKind
from harness.spec.terms import Term, app, join

_MEANINGS = {
    "no_solution": "Holds if this goal fails.",
    "solution": "Holds if this goal succeeds.",
    "counterexample": "Is refuted if this goal, a counterexample with all hypotheses, succeeds.",
}


class _Check(NamedTuple):
    """The goal that checks one VC, and which answer to it counts."""

    wants: Literal["no_solution", "solution", "counterexample", "unasked"]
    body: str
    """The goal, or why there is none."""


def bundle(machine: Machine, guide: Engine) -> dict[str, str]:
    """Return the text of each file, by name. `guide` finds the hypotheses and counterexamples."""
    refuse_prolog(machine.program)
    queries = MachineQueries(machine)
    outcomes = discharge(machine, guide)
    questions = [Question(vc, vc.may_assume) for vc in machine.vcs]
    hints = guide.answer(questions, lambda: None)
    clauses, facts, names = [], [], _goal_names(machine)
    for name, question, hint, outcome in zip(names, questions, hints, outcomes, strict=True):
        query = queries.query(question, hint)
        wants, body = _check(question.vc, query, hint._replace(needed=outcome.hypotheses))
        facts.append(f"{writing.data(app('vc', *map(app, (question.vc.name, wants, name))))}.\n")
        if wants == "unasked":
            clauses.append(f"% {name} cannot be put to {{log}}: {body!a}\n")
        else:
            clauses.append(f"% {_MEANINGS[wants]}\n{name} :-\n  {body}.\n")
    here = Path(__file__).parent
    readme = Template((here / "bundle.md").read_text(encoding="utf-8"))
    return {
        "README.md": readme.substitute(first=names[0], hypotheses=_table(queries.spec, outcomes)),
        "spec.slog": queries.text(proofs=None),
        "vcs.slog": "\n".join(clauses),
        "check.pl": (here / "check.pl").read_text(encoding="utf-8") + "".join(facts),
    }


def _goal_names(machine: Machine) -> list[str]:
    names: dict[str, None] = {}
    for vc in machine.vcs:
        name = "vc_" + re.sub(r"\W", "_", vc.name, flags=re.ASCII)
        while name in names:
            name += "x"
        names[name] = None
    return list(names)


def _check(vc: VC, query: SetlogQuery, hint: Answer) -> _Check:
    if isinstance(query.formula.core, Inexpressible):
        return _Check("unasked", str(query.formula.core))
    if hint.witness is not None:
        text = query.translation.text(ground_goal(query, hint.witness))
        return _Check("solution" if vc.wants_solution else "counterexample", text)
    formula = goal(query, frozenset(hint.needed))
    try:
        query.translation.check(formula)
    except Inexpressible as error:
        return _Check("unasked", str(error))
    wants: Literal["solution", "no_solution"] = "solution" if vc.wants_solution else "no_solution"
    return _Check(wants, query.translation.text(formula))


def _table(spec: Specification, outcomes: list[Outcome]) -> str:
    """Return a Markdown table of the hypotheses that each invariance lemma needs."""
    rows = []
    for outcome in outcomes:
        if outcome.hypotheses and outcome.vc.kind is VCKind.INVARIANCE:
            heads: list[Term] = [
                generated.declared(spec, spec.machine.part(name).head)
                for name in outcome.hypotheses
            ]
            rows.append(f"| `{generated.name_of(spec, outcome.vc)}` | `{join('&', heads)} &` |")
    return "\n".join(["| VC | hypotheses |", "|---|---|", *rows]) if rows else "None is needed."
