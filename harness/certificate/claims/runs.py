"""Proves claims about the runs of a machine: that it has one, and that its invariants hold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING

from harness.base.values import Bindings, Value
from harness.certificate.claims.conditions import INDUCTIVE, VCProver
from harness.certificate.claims.development import Development, Unproved, nested_right
from harness.certificate.claims.induction import RunFacts
from harness.certificate.claims.support import Support
from harness.certificate.claims.system import CoqTransition, System
from harness.certificate.translation.unification import CoqType, Untranslatable
from harness.engines.base import Options
from harness.results import Run
from harness.session import Session
from harness.spec.machine import VC, Machine, Part, VCKind
from harness.theorems.vacuity import two_rivals

if TYPE_CHECKING:
    from harness.policy.render.model import Model

_MOST_STEPS = 4
_SHARE_OF_TIME = 0.3
"""How much of the time limit each try at an example gets. A certificate can do without one."""
_STARTS = (VCKind.INITIAL_SAT, VCKind.AXIOMS_SAT, VCKind.INITIAL_EXISTS)
"""The VCs whose witnesses make up an initial state. A later one overrides an earlier one."""


def example_run(
    session: Session, machine: Machine, options: Options, model: "Model | None"
) -> Run | None:
    """Look for a short run that shows the machine at work.

    For a policy, the best is a read and a write in a world with two rivals.
    """
    moving = [part for part in machine.operations if machine.changed(part)]
    looking = [part for part in machine.operations if part not in moving]
    plans = [[moving, moving], [moving], [looking]]
    worlds = [machine]
    if model and model.mapping.has_accesses:

        def making(*modes: tuple[bool, bool]) -> list[Part]:
            """Return the rules of the first of these modes, (reads, writes), that has any."""
            rules = [op for op in model.operations if not op.lookup] or model.operations
            names = ([op.name for op in rules if (op.reads, op.writes) == mode] for mode in modes)
            return list(map(machine.part, next(filter(None, names), [])))

        read, write = making((True, False), (True, True)), making((False, True), (True, True))
        access = read + [part for part in write if part not in read]
        waits = ([*[moving] * before, access] for before in range(_MOST_STEPS))
        plans = [[read, write], [write, read], *waits, *plans]
        if rivals := two_rivals(model.mapping):
            axioms = (*machine.axioms, Part("two rivals", rivals, ()))
            worlds.insert(0, replace(machine, axioms=axioms, theorems=(), vcs=()))
    brief = replace(options, timeout=options.timeout * _SHARE_OF_TIME)
    tries = ((world, plan) for world in worlds for plan in plans if all(plan))
    runs = (session.find_run(world, brief, plan) for world, plan in tries)
    return next(filter(None, runs), None)


def start_of(machine: Machine, witnesses: Mapping[VC, Bindings]) -> Run:
    """Return the run of no steps that the witnesses of the satisfiability VCs make up."""
    values: dict[str, Value] = {}
    for kind in _STARTS:
        values.update(next((found for vc, found in witnesses.items() if vc.kind is kind), {}))
    return Run({name: values[name] for name in machine.parameters if name in values}, values)


def claim_a_run(
    development: Development, conditions: VCProver, machine: Machine, system: System, run: Run
) -> Support:
    """Claim that this run is one of the machine's, so that claims about runs are not empty."""
    assert machine.initial
    definitions, start = development.definitions, system.start
    types = {name: definitions.type_of(name) for name in (*machine.parameters, *machine.variables)}
    start_types = definitions.state([machine.initial.head]).types | types
    values = conditions.literals(start_types, {**run.parameters, **run.start})
    p = " ".join(["Build_parameters", *(values[name] for name in machine.parameters)])
    lemmas: list[str] = []

    def met(name: str, template: str) -> str:
        found = conditions.instance(f"{name}_is_met", template, values)
        if isinstance(found, Unproved):
            raise Untranslatable("Coq has no example of the axioms and an initial state")
        lemmas.append(found.name)
        return found.name

    def taken(transition: CoqTransition) -> str:
        inputs = map(values.__getitem__, transition.types)
        lemma = met(transition.name, transition.template)
        return f"({transition.constructor} ({p}) {' '.join(inputs)} {lemma})"

    axioms = nested_right([met(name, template) for name, template in system.axioms.items()])
    proof, past = f"(run_start (initial ({p})) (step ({p})) _ {taken(start)})", "nil"
    for step in run.steps:
        part = machine.part(step.operation)
        transition = next(each for each in system.steps if each.name == part.name)
        after = {f"{name}_": step.state[name] for name in machine.changed(part)}
        own = {n: t for n, t in definitions.state([part.head]).types.items() if n not in types}
        # A rule may read or write, and make no use of its subject.
        values |= {
            n: definitions.values.text(None, CoqType("atom"))
            for n in transition.types.keys() - values.keys() - own.keys()
        }
        values |= conditions.literals(own, {**step.arguments, **after})
        proof = f"(run_more _ _ _ _ _ _ {proof} {taken(transition)})"
        past = f"{system.action(transition, values)}\n    :: {past}"
        values |= {name.removesuffix("_"): values[name] for name in after}
    x = " ".join(["Build_state", *(values[name] for name in machine.variables)])
    statement = (
        f"let p := {p} in\n  let past := {past} in\n  let x := {x} in\n"
        "  axioms p /\\ run (initial p) (step p) past x"
    )
    about = "These values meet the axioms, and this is a run, with its latest step first."
    if not run.steps:
        about = "These values meet the axioms and are an initial state. This run takes no step."
    term = f"(conj {axioms} {proof})"
    return Support((development.claim("has_run", about, statement, term, lemmas),))


def claim_invariants(
    development: Development,
    conditions: VCProver,
    system: System,
    facts: RunFacts,
    invariants: Sequence[str],
) -> dict[str, Support]:
    """Claim that the invariants hold on every run. Their lemmas must assume no other invariant."""
    names = {name: development.fact_name(name) for name in invariants}
    lemmas = {
        (vc.subject, names[vc.invariant]): lemma
        for vc, lemma in conditions.lemmas.items()
        if vc.kind in INDUCTIVE and vc.invariant in names
    }
    for group in _groups(conditions, invariants):
        templates = {names[name]: conditions.template(name) for name in group}
        facts.by_induction(templates, {key: lemmas[key] for key in lemmas if key[1] in templates})
    supports = {}
    for name in names:
        template, lemma = facts.known[names[name]]
        about = f"The invariant {name} holds in every reachable state."
        statement = system.on_every_run(template)
        supports[name] = Support(
            (development.claim(f"{name}_claim", about, statement, lemma, [lemma]),)
        )
    return supports


def _groups(conditions: VCProver, invariants: Sequence[str]) -> list[list[str]]:
    """Group the invariants whose proofs assume each other. A group follows those it assumes."""
    needs = {name: {name} for name in invariants}
    for vc in conditions.lemmas:
        if vc.kind in INDUCTIVE and vc.invariant in needs:
            needs[vc.invariant].update(conditions.assumed(vc, invariants))
    for middle, name in product(invariants, invariants):
        if middle in needs[name]:
            needs[name] |= needs[middle]
    groups: dict[frozenset[str], list[str]] = {}
    for name in sorted(invariants, key=lambda name: len(needs[name])):
        groups.setdefault(frozenset(needs[name]), []).append(name)
    return list(groups.values())
