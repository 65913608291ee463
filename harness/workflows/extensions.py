"""Adds inferred lemmas to a {log} file or to a policy, as further invariants."""

import json
import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from harness.base.errors import Location
from harness.inference.records import InferredLemma
from harness.inference.writing import Style
from harness.logic.declared import TypeDeclarations
from harness.logic.machine import TypedMachine
from harness.session import Session
from harness.spec.machine import Machine
from harness.target import Target, load_policy_machine

if TYPE_CHECKING:
    from harness.policy.render.model import Model

_PLACE = "(inferred)"
"""What reports give as the file of a lemma."""
_QUOTED = re.compile(r"""(['"])(\\x\w+\\|\\.|.)*?\1""")


class Extended(NamedTuple):
    """Some lemmas, and a target that has them."""

    lemmas: tuple[InferredLemma, ...]
    target: Target


class Extension(Protocol):
    """A way to add lemmas to one target."""

    style: Style

    def extend(self, formulas: Sequence[str]) -> Extended: ...


def extension_of(session: Session, target: Target, include: Sequence[Path]) -> Extension:
    if target.model:
        return _PolicyExtension(session, target.machine, target.model, include)
    return _SpecExtension(session, target.machine, include)


def narrowed(before: TypedMachine, after: TypedMachine) -> str | None:
    """Return a parameter or a state variable that has lost some of its values, if one has.

    Types are inferred from the whole text, so a lemma could declare away a counterexample.
    """
    for name in (*before.machine.parameters, *before.machine.variables):
        pairs = [(before.main.shared[name].type.find(), after.main.shared[name].type.find())]
        for old, new in pairs:
            if not old.kinds.keys() <= new.kinds.keys() or (new.finite and not old.finite):
                return name
            for kind in old.kinds:
                parts = zip(old.parts(kind), new.parts(kind), strict=True)
                pairs += [pair for pair in parts if pair not in pairs]
    return None


def _names(machine: Machine, number: int, taken: Sequence[str] = ()) -> list[str]:
    """Return names for lemmas that are neither `taken` nor in any text of the machine."""
    text = "\n".join([*machine.program.texts, *taken])
    return list(islice((name for n in count(1) if (name := f"inferred{n}") not in text), number))


class _SpecExtension:
    def __init__(self, session: Session, machine: Machine, include: Sequence[Path]) -> None:
        self._session, self._machine, self._include = session, machine, include
        signatures = TypeDeclarations(machine.program).signatures
        parts = (*machine.axioms, *machine.invariants, machine.initial, *machine.operations)
        self._types = {
            argument.name: str(declared)
            for part in parts
            if part and part.head.key in signatures
            for argument, declared in zip(
                part.head.args, signatures[part.head.key][0].args, strict=True
            )
        }
        self.style = Style(typed=all(part.head.key in signatures for part in parts if part))

    def extend(self, formulas: Sequence[str]) -> Extended:
        """Put the lemmas after the last invariant. The user's lines keep their numbers."""
        program = self._machine.program
        source, names = program.source, _names(self._machine, len(formulas))
        lemmas = tuple(map(self._lemma, names, formulas))
        later = (c for c in program.declarations if c.head.name in ("initial", "operation"))
        offset = min(clause.start for clause in later if clause.source is source)
        added = "".join(f"{lemma.text}\n\n" for lemma in lemmas)
        first, length = source.line(offset), added.count("\n")
        origins = {first + n: Location(_PLACE, n + 1) for n in range(length)}
        for line in range(first, source.line(len(source.text)) + 1):
            origins[line + length] = Location(source.name, line)
        text = source.text[:offset] + added + source.text[offset:]
        machine = self._session.load(replace(source, text=text, origins=origins), self._include)
        return Extended(lemmas, Target(machine))

    def _lemma(self, name: str, formula: str) -> InferredLemma:
        words = set(re.findall(r"\w+", _QUOTED.sub("", formula)))
        machine = self._machine
        used = [v for v in (*machine.parameters, *machine.variables) if v in words]
        if not words.intersection(machine.variables):  # An invariant needs a state variable.
            used.append(machine.variables[0])
        lines = [f"invariant({name})."]
        if all(variable in self._types for variable in used):
            lines.append(f"dec_p_type({name}({','.join(self._types[v] for v in used)})).")
        lines += [f"{name}({','.join(used)}) :-", f"{textwrap.indent(formula, '  ')}."]
        return InferredLemma(name, formula, "\n".join(lines))


class _PolicyExtension:
    def __init__(
        self, session: Session, machine: Machine, model: "Model", include: Sequence[Path]
    ) -> None:
        self._session, self._machine, self._model, self._include = session, machine, model, include
        names = model.policy.family.vocabulary(model.policy.settings).names
        stems = {entry.name: str(model.type_of(entry.name)) for entry in names}
        self.style = Style(True, stems, frozenset(model.vocabulary.typing()))

    def extend(self, formulas: Sequence[str]) -> Extended:
        """Add the lemmas as the policy's own invariants, but with no rows."""
        from harness.policy.loader import Layer
        from harness.policy.pieces import Line, Piece
        from harness.policy.render.model import render

        lemmas, pieces, place = [], [], Location(_PLACE, 1)
        policy = self._model.policy
        written = [piece.name for layer in policy.layers for piece in layer.pieces]
        names = _names(self._machine, len(formulas), [*self._model.all_rules, *written])
        for name, formula in zip(names, formulas, strict=True):
            lemmas.append(InferredLemma(name, formula, _toml(name, formula)))
            lines = tuple(Line(text, place, shipped=True) for text in formula.split("\n"))
            about = "Found by `verify --infer`."
            pieces.append(Piece("invariant", name, place, about, lines, own=True, inferred=True))
        policy = replace(policy, layers=(*policy.layers, Layer(pieces=tuple(pieces))))
        model = render(policy, prolog=self._session.prolog, include=self._include)
        machine = load_policy_machine(self._session, model, self._include)
        return Extended(tuple(lemmas), Target(machine, model))


def _toml(name: str, formula: str) -> str:
    lines = [json.dumps(line, ensure_ascii=False)[1:-1] for line in formula.split("\n")]
    quoted = f'"{lines[0]}"' if len(lines) == 1 else '"""\n' + "\n".join(lines) + '"""'
    return f"[invariants.{name}]\nformula = {quoted}"
