"""Writes a machine in the order and the forms that {log}'s VC generator (VCG) demands."""

from collections.abc import Iterator
from typing import NamedTuple

from harness.engines.setlog import writing
from harness.engines.setlog.constraints import Typing
from harness.engines.setlog.core import TRUE, Inexpressible, exists, free, neg
from harness.engines.setlog.refusal import commands
from harness.engines.setlog.translation import Translation, Use, has_plain_head
from harness.spec.machine import VC, Machine, Part, Program, VCKind
from harness.spec.terms import Term, app, join, var

SPARE = "spare"
"""The VCG wants an invariant, an initial state and an operation. Those we add have this prefix."""


class DeclaredPart(NamedTuple):
    """A part as the VCG sees it: its name there, and the variables that its head has gained."""

    name: str
    added: tuple[str, ...] = ()


class Specification:
    """The translation of a machine, with the core formula of each VC and hypothesis."""

    def __init__(self, machine: Machine, typing: Typing, prefix: str = "my_") -> None:
        self.machine = machine
        taken = {name for vc in machine.vcs for name in stated(vc).variables()}
        taken |= {*machine.parameters, *machine.variables}
        self._variables = machine.variables or (_unused("Spare", taken),)
        self._parameters = machine.parameters or (_unused("Fixed", taken),) * bool(machine.axioms)
        initial = [machine.initial] if machine.initial else []
        self._roles = {
            "axiom": machine.axioms,
            "invariant": machine.invariants,
            "initial": initial,
            "operation": machine.operations,
        }
        parts = [(role, part) for role, parts in self._roles.items() for part in parts]
        added = {part.name: self._missing(role, part.head) for role, part in parts}
        plain = [p.head for _, p in parts if has_plain_head(p.head) and not added[p.name]]
        self.translation = Translation(machine.program, typing, plain, prefix)
        self._plain = {head.key for head in plain}
        self.declared = {
            part.name: DeclaredPart(self._name(part), added.get(part.name, ()))
            for part in (*(part for _, part in parts), *machine.theorems)
        }
        self.formulas = {vc.name: self.translation.attempt(stated(vc)) for vc in machine.vcs}
        self.hypotheses = {
            part.name: self.translation.attempt(part.head)
            for part in (*machine.axioms, *machine.invariants)
        }

    def text(self, *, proofs: bool | None) -> str:
        """Return the machine as {log} text.

        `proofs` chooses the spelling of theorems. None leaves them undeclared.
        """
        blocks = [
            f"{keyword}([{','.join(map(writing.variable, names))}])."
            for keyword, names in (
                ("parameters", self._parameters),
                ("variables", self._variables),
            )
            if names
        ]
        written: set[Use] = set()
        for role, parts in self._roles.items():
            blocks += [self._part(role, part, written) for part in parts]
            if role != "axiom" and (not parts or (role == "operation" and proofs)):
                head = app(f"{SPARE}_{role}", var(writing.variable(self._variables[0])))
                blocks.append(f"{role}({head.name}).\n{head} :- true.")
        if proofs is not None:
            blocks += [self._theorem(part, proofs=proofs) for part in self.machine.theorems]
        blocks += self.translation.definitions(but=written)
        return "\n\n".join([*directives(self.machine.program), *blocks]) + "\n"

    def _name(self, part: Part) -> str:
        if part.head.key in self._plain:
            return self.translation.name(part.head.key)
        return self.translation.new_name(part.name)

    def _missing(self, role: str, head: Term) -> tuple[str, ...]:
        """Return the variables to add to a head.

        The VCG wants a variable in each head, and the state before each after-state.
        """
        names = head.variables()
        if role == "axiom":
            return () if names else self._parameters[:1]
        before = tuple(n for n in self._variables if f"{n}_" in names and n not in names)
        return before if before or set(names) & set(self._variables) else self._variables[:1]

    def _part(self, role: str, part: Part, written: set[Use]) -> str:
        name, added = self.declared[part.name]
        lines = [f"{role}({name})."]
        for negated in (False, True) if role == "invariant" else (False,):
            body = self.translation.attempt(neg(part.head) if negated else part.head)
            if part.head.key in self._plain:
                written.add(use := (part.head.key, negated))
                lines.append(self.translation.definition(use))
            else:
                formals = [*(arg.name for arg in part.head.args), *added]
                lines.append(self.translation.clause("n_" * negated + name, formals, body))
        return "\n".join(lines)

    def _theorem(self, part: Part, *, proofs: bool) -> str:
        """Return the declaration and the clauses of a theorem.

        4.9.9 wants the machine's variables in its head, and a declared hypothesis.
        """
        name, state = self.declared[part.name].name, self._variables[:1]
        body = self.formulas[part.name]
        if not isinstance(body, Inexpressible):
            body = exists([var(own) for own in free(body)], body)
        if not proofs:
            return f"theorem({name}).\n{self.translation.clause(name, state, body)}"
        head = app(name, var(writing.variable(state[0])))
        return (
            f"theorem({name}).\n{head} :- neg(n_{head}).\n"
            f"proof_{head} :- neg({SPARE}_operation({head.args[0]}) implies {head}).\n"
            + self.translation.clause(f"n_{name}", state, body)
        )


def stated(vc: VC) -> Term:
    """Return the formula of a VC, as the spec would write it."""
    if vc.untouched:
        return neg(TRUE)
    # {log} is several times faster with the invariant before the operation.
    premises = vc.premises[::-1] if vc.kind is VCKind.INVARIANCE else vc.premises
    return join("&", [*premises, *([neg(vc.conclusion)] if vc.conclusion else [])])


def directives(program: Program) -> Iterator[str]:
    """Yield the Prolog that a trusted spec runs as it loads. No other command affects a verdict."""
    for directive in commands(program):
        for goal in directive.goal.operands("&"):
            if goal.is_app("prolog_call", 1) and all(part.kind != "other" for part in goal.walk()):
                yield f":- {writing.data(goal)}."


def _unused(name: str, taken: set[str]) -> str:
    return _unused(f"{name}x", taken) if name in taken else name
