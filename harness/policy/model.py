"""Renders a policy as a model: its {log} text, and what the later stages need to know of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from harness.base.errors import Diagnostic
from harness.policy.assemble import Assembly, assemble
from harness.policy.family import RowBinding, applies, spell
from harness.policy.layout import Spelling, lay_out
from harness.policy.link import REQUEST, link
from harness.policy.loader import Policy, load_policy
from harness.policy.pieces import Piece
from harness.policy.reading import Reader
from harness.policy.variables import check_variables
from harness.policy.world import View
from harness.prolog.worker import Prolog
from harness.spec.machine import Source
from harness.spec.terms import Term


class Operation(NamedTuple):
    """An operation of a model, and the modes of access that it grants."""

    name: str
    reads: bool
    writes: bool
    lookup: bool
    """Whether it is in every policy of the family, as mR and mW are, and so is no rule."""
    subject: str = REQUEST[0]
    object: str = REQUEST[1]
    """The variables of its head that are the subject and the object. It has no other input."""


@dataclass(frozen=True, eq=False)
class Model:
    """A rendered policy."""

    policy: Policy
    source: Source
    pieces: Mapping[str, Piece]
    conclusions: Mapping[str, Term]
    """What each theorem concludes, with `V` for a value before its step and `V_` for one after."""
    operations: tuple[Operation, ...]
    view: View
    rows: tuple[RowBinding, ...]
    all_rules: tuple[str, ...]
    """Every rule, whether the policy chooses it or not."""
    all_axioms: tuple[str, ...]
    """Every axiom, on or off."""
    family_axioms: tuple[str, ...]
    """The axioms that the family declares, whether they are on or off."""
    files: tuple[Path, ...]
    warnings: tuple[Diagnostic, ...]

    @property
    def name(self) -> str:
        return self.policy.name

    @property
    def rules(self) -> tuple[str, ...]:
        return tuple(operation.name for operation in self.operations if not operation.lookup)


def load_model(
    target: str,
    spelling: Spelling = "4.9.8",
    *,
    prolog: Prolog | None = None,
    include: Sequence[Path] = (),
) -> Model:
    """Read and render a shipped policy by its name, or a .toml file by its path."""
    return render(load_policy(target), spelling, prolog=prolog, include=include)


def render(
    policy: Policy,
    spelling: Spelling = "4.9.8",
    *,
    prolog: Prolog | None = None,
    include: Sequence[Path] = (),
) -> Model:
    """Render a policy as {log} text. Raise InputError if it has errors.

    A caller that has a session passes its `prolog`. `include` has the libraries to use.
    """
    family, settings = policy.family, policy.settings
    reader = Reader(prolog, include)
    assembly = assemble(policy, reader)
    vocabulary = family.vocabulary(settings)
    linked = link(assembly.pieces, assembly.parsed, vocabulary)
    warnings = check_variables(linked, vocabulary, family.declared, reader.libraries)
    preface = _preface(policy, assembly, spelling)
    return Model(
        policy,
        lay_out(f"{policy.name}.slog", preface, vocabulary, linked, spelling),
        {piece.name: piece for piece in assembly.pieces},
        {n: p.stated for n, p in linked.items() if p.stated and p.piece.kind == "theorem"},
        tuple(
            Operation(piece.name, piece.reads, piece.writes, piece.always)
            for piece in assembly.pieces
            if piece.kind == "operation"
        ),
        family.view(settings),
        tuple(row for row in family.rows if applies(row.when, settings)),
        assembly.rules,
        assembly.axioms,
        assembly.family_axioms,
        tuple(dict.fromkeys((*policy.files, *assembly.files))),
        (*assembly.warnings, *warnings),
    )


def _preface(policy: Policy, assembly: Assembly, spelling: Spelling) -> list[str]:
    """Return the paragraphs of the comment at the top of the rendered text."""
    changed = [(k, v) for k, v in policy.settings.items() if v != policy.family.options[k][0]]
    options = ", ".join(f"{name} = {spell(value)}" for name, value in changed)
    present = {piece.name for piece in assembly.pieces}
    off = ", ".join(name for name in assembly.axioms if name not in present)
    return [
        f"{policy.family.title}: the policy {policy.name}.",
        policy.description,
        f"Options: {options}." if options else "",
        f"Axioms turned off: {off}." if off else "",
        f"Written by `harness render`, with theorems as the VCG of {{log}} {spelling} reads them.",
        "To prove it by hand, use `harness render --bundle`: it adds the hypotheses and the "
        "negations without which {log} can print OK for a false lemma.",
    ]
