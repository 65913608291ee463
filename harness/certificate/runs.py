"""Proves claims about the runs of a machine: that it has one, and that its invariants hold."""

from collections.abc import Mapping, Sequence
from itertools import product

from harness.base.values import Bindings, Value
from harness.certificate.conditions import INDUCTIVE, Conditions
from harness.certificate.development import Development, Unproved, conjoined
from harness.certificate.induction import Facts
from harness.certificate.support import Support, lacking
from harness.certificate.system import System
from harness.spec.machine import VC, Machine, VCKind

_STARTS = (VCKind.INITIAL_SAT, VCKind.AXIOMS_SAT, VCKind.INITIAL_EXISTS)
"""The VCs whose witnesses make up an initial state. A later one overrides an earlier one."""


def claim_a_run(
    development: Development,
    conditions: Conditions,
    machine: Machine,
    system: System,
    witnesses: Mapping[VC, Bindings],
) -> Support:
    """Claim, by an example, that the axioms and an initial state can be met."""
    assert machine.initial
    definitions, start = development.definitions, system.start
    witness: dict[str, Value] = {}
    for kind in _STARTS:
        witness.update(next((found for vc, found in witnesses.items() if vc.kind is kind), {}))
    types = {name: definitions.type_of(name) for name in (*machine.parameters, *machine.variables)}
    values = conditions.literals(definitions.state([machine.initial.head]).types | types, witness)
    lemmas = []
    for name, template in (*system.axioms.items(), (start.name, start.template)):
        found = conditions.instance(f"{name}_is_met", template, values)
        if isinstance(found, Unproved):
            return lacking("Coq has no example of the axioms and an initial state")
        lemmas.append(found.name)
    p = " ".join(["Build_parameters", *(values[name] for name in machine.parameters)])
    x = " ".join(["Build_state", *(values[name] for name in machine.variables)])
    statement = f"let p := {p} in\n  let x := {x} in\n  axioms p /\\ initial p x"
    starts = " ".join([start.constructor, f"({p})", *map(values.__getitem__, start.types)])
    term = f"(conj {conjoined(lemmas[:-1])} ({starts} {lemmas[-1]}))"
    about = "The axioms and an initial state can be met, so the machine has a run."
    return Support((development.claim("has_run", about, statement, term, lemmas),))


def claim_invariants(
    development: Development,
    conditions: Conditions,
    system: System,
    facts: Facts,
    invariants: Sequence[str],
) -> dict[str, Support]:
    """Claim of every run some invariants, whose VCs have lemmas that assume no others."""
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


def _groups(conditions: Conditions, invariants: Sequence[str]) -> list[list[str]]:
    """Group the invariants that lean on each other. A group comes after those that it leans on."""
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
