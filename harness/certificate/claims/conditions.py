"""Proves in Coq the VCs that an engine has proved, with its hypotheses and witnesses as hints."""

from collections.abc import Collection, Mapping, Sequence

from harness.base.values import Bindings
from harness.certificate.claims.development import Development, Proved, Unproved, substituted
from harness.certificate.claims.induction import STEP, before
from harness.certificate.translation.definitions import Stated
from harness.certificate.translation.unification import CoqType, Untranslatable
from harness.results import Outcome
from harness.spec.machine import VC, Machine, VCKind
from harness.spec.terms import Term, app, join

INDUCTIVE = (VCKind.INITIAL_IMPLIES, VCKind.INVARIANCE)


class VCProver:
    """A prover of the VCs of one machine. Its methods raise Untranslatable."""

    def __init__(self, development: Development, machine: Machine) -> None:
        self._development, self._machine = development, machine
        self._values = development.definitions.values
        self._usage = development.definitions.usage
        self._parts: dict[str, Stated] = {}
        self.lemmas: dict[VC, Proved] = {}
        """The lemma of each proved VC, but for the satisfiability VCs."""

    def assumed(self, vc: VC, invariants: Collection[str]) -> list[str]:
        """Return the invariants that the lemma of a VC assumes, other than the VC's own."""
        used = self.lemmas[vc].hypotheses if vc in self.lemmas else ()
        name_of = self._development.fact_name
        return [
            name for name in invariants if name != vc.invariant and before(name_of(name)) in used
        ]

    def template(self, part: str) -> str:
        return self._part(part).templates[0]

    def witnessed(
        self, name: str, formulas: Sequence[Term], witness: Bindings
    ) -> Proved | Unproved:
        """Prove that the formulas hold of a solution."""
        templates, types = self._development.definitions.state(formulas)
        goal = " & ".join(f"({template})" for template in templates)
        return self.instance(name, goal, self.literals(types, witness))

    def instance(self, name: str, template: str, values: Mapping[str, str]) -> Proved | Unproved:
        return self._development.prove(name, {}, {}, substituted(template, values))

    def literals(self, types: Mapping[str, CoqType], witness: Bindings) -> dict[str, str]:
        """Write the values of a solution. A variable that it leaves out gets any value."""
        return {name: self._values.text(witness.get(name), type_) for name, type_ in types.items()}

    def prove(
        self, outcome: Outcome, usable: Collection[str]
    ) -> tuple[Proved | Unproved, list[str]]:
        """Prove a VC from the hypotheses that the engine needed, or else from all that are usable.

        It must not be a satisfiability VC. Also return the axioms and invariants that the last try
        was given. A countermodel is returned as values of {log}.
        """
        vc = outcome.vc
        everything = [name for name in vc.may_assume if name in usable and self._has_template(name)]
        needed = [name for name in everything if name in outcome.hypotheses]
        found = self._prove(vc, needed)
        if isinstance(found, Proved) or needed == everything:
            return found, needed
        return self._prove(vc, everything), everything

    def theorem(self, vc: VC, lemma: Proved) -> str:
        """Add a theorem of the spec to the claims, and return the name of its lemma."""
        premises, goal, types = self._stated(vc)
        names = {name: self._development.names.variable(name) for name in lemma.variables}
        binders = "".join(f" ({names[name]} : {self._values.type(types[name])})" for name in names)
        parts = (f"holds ({text.format_map(names)})" for text in (*premises.values(), goal))
        statement = (f"forall{binders},\n  " if names else "") + " ->\n  ".join(parts)
        about = f"The theorem {vc.name}, as it is written."
        return self._development.claim(
            f"{vc.name}_claim", about, statement, lemma.name, [lemma.name]
        )

    def _prove(self, vc: VC, assumed: Sequence[str]) -> Proved | Unproved:
        premises, goal, types = self._stated(vc)
        hypotheses = dict(premises)
        for name in assumed:
            hypotheses[before(self._development.fact_name(name))] = self.template(name)
            types = self._part(name).types | types
        written = {name: self._values.type(type_) for name, type_ in types.items()}
        found = self._development.prove(vc.name, written, hypotheses, goal, kept=premises)
        if isinstance(found, Proved):
            self.lemmas[vc] = found
        elif found.countermodel is not None:
            model = found.countermodel
            values = {name: self._values.value(model[name], types[name]) for name in model}
            return found._replace(countermodel=values)
        return found

    def _stated(self, vc: VC) -> tuple[dict[str, str], str, dict[str, CoqType]]:
        """Return the premises of a VC by their names, its goal, and the types of its variables."""
        denied = [app("neg", vc.conclusion)] if vc.conclusion else []
        self._usage.refuse_denied_kinds(join("&", [*vc.premises, *denied]))
        *premises, last = [*vc.premises, vc.conclusion] if vc.conclusion else list(vc.premises)
        formulas = [*premises, last if vc.conclusion else app("neg", last)]
        stated = self._development.definitions.state(formulas, shared=vc.kind is not VCKind.THEOREM)
        names = [f"given'{index}" for index in range(len(premises))]
        if vc.kind in INDUCTIVE:
            names = [STEP, before(self._development.fact_name(vc.invariant or ""))]
        *templates, goal = stated.templates
        return dict(zip(names, templates, strict=False)), goal, stated.types

    def _part(self, name: str) -> Stated:
        if name not in self._parts:
            self._usage.refuse_denied_kinds(head := self._machine.part(name).head)
            self._parts[name] = self._development.definitions.state([head])
        return self._parts[name]

    def _has_template(self, name: str) -> bool:
        try:
            return bool(self._part(name))
        except Untranslatable:
            return False
