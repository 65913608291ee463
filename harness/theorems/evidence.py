"""Finds the artifact that a name stands for, with the verdict that this verification gave it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from harness.coq.records import CoqRun
from harness.policy.family.definition import RowBinding
from harness.results import Outcome, Verdict, Verification, worst
from harness.spec.machine import Machine, VCKind
from harness.theorems.records import Artifact, ArtifactKind

if TYPE_CHECKING:
    from harness.policy.render.model import Model

AXIOMS_SAT = "axioms_sat"
HISTORY = "history"


def consistency_vcs(machine: Machine) -> list[str]:
    """Name the VCs that say that the machine has a run at all. Every row rests on them."""
    starts = [vc.name for vc in machine.vcs if vc.kind is VCKind.INITIAL_EXISTS]
    return [AXIOMS_SAT, *starts] if machine.axioms else starts


def missing(
    name: str, reason: str, model: str = "", verdict: Verdict = Verdict.UNKNOWN
) -> Artifact:
    """Return an artifact that stands in the place of one that could not be found."""
    return Artifact(name, "missing", verdict, model=model, reason=reason)


def coq_artifact(run: CoqRun | None, name: str) -> Artifact:
    """Return the artifact of a Coq theorem, or a missing one if the run does not have it."""
    if run is None or (theorem := run.theorem(name)) is None:
        return missing(name, "the Coq development has no such theorem")
    return Artifact(
        name,
        "coq",
        theorem.verdict,
        run.engine,
        location=theorem.location,
        text=theorem.statement,
        reason=theorem.reason,
    )


def engines(deciders: Iterable[Outcome | Artifact]) -> str:
    """Name the engines that decided these, each once."""
    return ", ".join(dict.fromkeys(decider.engine for decider in deciders if decider.engine))


def describe_unproved(outcomes: Iterable[Outcome]) -> str:
    """Name the first few VCs that are not proved, each with its verdict and reason."""
    failed = [outcome for outcome in outcomes if outcome.verdict is not Verdict.PROVED]
    named = [
        f"{o.vc.name} is {o.verdict}" + (f" ({o.reason})" if o.reason else "") for o in failed[:3]
    ]
    return "; ".join(named) + (f"; and {len(failed) - 3} more" if len(failed) > 3 else "")


class History(NamedTuple):
    """The lemmas that make a row's claims true of the accesses that runs make."""

    outcomes: tuple[Outcome, ...] = ()
    proviso: str = ""
    """A sentence that limits the row's own, if the lemmas hold only with that limit."""
    obstacle: str = ""
    """Why the lemmas could not be stated."""


@dataclass(frozen=True)
class Evidence:
    """A verified model, in which the artifacts of its rows can be looked up."""

    model: "Model"
    verification: Verification
    histories: Mapping[RowBinding, History] = field(default_factory=dict)
    contradictions: Mapping[str, str] = field(default_factory=dict)
    """For each row that is proved and that a run breaks all the same, how the run does that."""

    @property
    def _idle(self) -> list[str]:
        """The name of the VC that the check for vacuity adds if no access or step can be made."""
        return [o.vc.name for o in self.verification.outcomes if o.vc.kind is VCKind.ENABLED]

    def dependencies(self, names: Sequence[str], *, own: bool = False) -> list[Artifact]:
        """Return the artifacts of these names, and the invariants that their theorems assume.

        A piece that the policy adds counts only if `own` is true, so that it cannot pass for a
        piece of the family. An invariant that the policy drops gets the artifact of `left_out`.
        """
        pieces, machine = self.model.pieces, self.verification.machine
        known = [pieces[name] for name in names if name in pieces and (own or not pieces[name].own)]
        assumed = [n for piece in known for n in piece.assuming if pieces[n].is_invariant]
        allowed = {*(piece.name for piece in known), *assumed}
        found = [
            self.artifact(name) if name in allowed else self._missing(name)
            for name in dict.fromkeys((*names, *assumed))
        ]
        return [*found, *map(self.artifact, (*consistency_vcs(machine), *self._idle))]

    def left_out(self, name: str) -> Artifact:
        """Return the artifact for a piece that a row needs and the policy is without."""
        reason = f"the row needs {name}, which this policy leaves out"
        dropped = (piece.name for piece in self.model.pieces.values() if piece.dropped)
        if name not in (*self.model.all_axioms, *self.model.all_rules, *dropped):
            reason = f"the row needs the axiom {name}, which the family lacks"
            reason += "; list those that its sentence needs under `axioms` in family.toml"
        return missing(name, reason, self.model.name, Verdict.CONDITIONAL)

    def needs_history(self, row: RowBinding) -> bool:
        """Return whether the row speaks of accesses, and a state variable records some.

        A row that is restated for the policy's memory has lemmas of its own instead.
        """
        if row in self.model.restated:
            return False
        modes = {source.each for source in self.model.mapping.variable_sources.values()}
        return row.accesses != "none" and not modes.isdisjoint(("read", "write"))

    def history(self, row: RowBinding) -> list[Artifact]:
        """Return the artifact for the row's history lemmas, or nothing if it needs no lemma."""
        found = self.histories.get(row, History(obstacle="its history lemmas were not decided"))
        if found.obstacle:
            return [missing(HISTORY, found.obstacle, self.model.name)]
        if not found.outcomes:
            return []
        names = [outcome.vc.name for outcome in found.outcomes]
        text = "The state accounts for the accesses that were made, under their own labels."
        return [self._from_vcs(HISTORY, "history", names)._replace(text=text)]

    def artifact(self, name: str) -> Artifact:
        """Return the artifact of a piece of the model, or of a single VC."""
        kind = self.model.pieces[name].kind if name in self.model.pieces else None
        if instances := [p.name for p in self.model.pieces.values() if p.instance_of == name]:
            return self._from_vcs(name, "theorem", instances)
        if kind and self.model.pieces[name].dropped:
            return self.left_out(name)
        if kind == "invariant":
            return self._invariant(name)
        if kind == "predicate":
            return self._predicate(name)
        if kind == "operation":
            return self._from_vcs(name, "vc", [f"{name}_is_sat"])
        if kind == "axiom":
            return self._from_vcs(name, "axiom", [AXIOMS_SAT])
        return self._from_vcs(name, "theorem" if kind == "theorem" else "vc", [name])

    def attack(self, invariant: str) -> Artifact:
        """Return the artifact that says that a run from the initial state breaks an invariant.

        It is proved if such a run was found and the evaluator replayed it, and refuted if the
        invariant is established.
        """
        name = f"a run that breaks {invariant}"
        found = [attack for attack in self.verification.attacks if attack.invariant == invariant]
        if found and found[0].run:
            text = " ".join(step.operation for step in found[0].run.steps)
            engine = f"builtin (Z3 {self.verification.tools.get('Z3', '')})"
            return Artifact(name, "attack", Verdict.PROVED, engine, self.model.name, text=text)
        verdict = Verdict.REFUTED if invariant in self.verification.established else Verdict.UNKNOWN
        return Artifact(name, "attack", verdict, model=self.model.name, reason="none was found")

    def _invariant(self, name: str) -> Artifact:
        """Return the artifact of an invariant, which needs all its VCs and must be established."""
        machine = self.verification.machine
        wanted = [f"{operation.name}_pi_{name}" for operation in self.model.operations]
        start = f"{machine.initial.name if machine.initial else 'init'}_implies_{name}"
        present = [
            vc.name
            for vc in machine.vcs
            if vc.invariant == name or (vc.kind is VCKind.WELL_DEFINED and vc.subject == name)
        ]
        vcs = list(dict.fromkeys((*present, start, *wanted)))
        artifact = self._from_vcs(name, "invariant", vcs)
        if artifact.verdict is Verdict.PROVED and name not in self.verification.established:
            return artifact._replace(verdict=Verdict.CONDITIONAL, reason="it is not established")
        return artifact

    def _predicate(self, name: str) -> Artifact:
        """Return the artifact of a predicate that one of the family's theorems concludes.

        Its verdict is the worst of that theorem's, and of those of all that the theorem assumes.
        """
        for piece in self.model.pieces.values():
            if piece.kind == "theorem" and not piece.own and self._concludes(piece.name, name):
                under = [a for a in self.dependencies([piece.name]) if a.name not in self._idle]
                return self._from_vcs(name, "predicate", [piece.name])._replace(
                    verdict=worst(artifact.verdict for artifact in under),
                    outcomes=tuple(outcome for artifact in under for outcome in artifact.outcomes),
                    reason="; ".join(artifact.reason for artifact in under if artifact.reason),
                )
        return missing(name, "no theorem concludes it", self.model.name)

    def _concludes(self, theorem: str, predicate: str) -> bool:
        """Return whether the last goal of a theorem's conclusion is a call of the predicate."""
        conclusion = self.model.conclusions[theorem]
        while conclusion.is_app("implies", 2) or conclusion.is_app("&", 2):
            conclusion = conclusion.args[1]
        return conclusion.name == predicate

    def _from_vcs(self, name: str, kind: ArtifactKind, vcs: Sequence[str]) -> Artifact:
        """Return an artifact with the worst verdict of these VCs. It is missing if any VC is."""
        by_name = {outcome.vc.name: outcome for outcome in self.verification.outcomes}
        if absent := [vc for vc in vcs if vc not in by_name]:
            return self._missing(absent[0])._replace(name=name)
        outcomes = tuple(by_name[vc] for vc in vcs)
        predicates = self.verification.machine.program.predicates
        clauses = [c for (head, _), found in predicates.items() if head == name for c in found]
        verdict = worst(outcome.verdict for outcome in outcomes)
        return Artifact(
            name,
            kind,
            verdict,
            engines(outcomes),
            self.model.name,
            clauses[0].location if clauses else outcomes[0].vc.location,
            "\n".join(clause.text for clause in clauses),
            outcomes,
            describe_unproved(outcomes),
        )

    def _missing(self, name: str) -> Artifact:
        """Return the artifact for a name that the model cannot supply, with the reason."""
        model = self.model
        if name not in model.pieces and name in (*model.all_axioms, *model.all_rules):
            return self.left_out(name)
        if name not in model.pieces and any(o.vc.name == name for o in self.verification.outcomes):
            reason = f"{name} is a single VC; a row needs a whole invariant, or a theorem"
            return missing(name, reason, model.name)
        return missing(name, f"the model has no {name}", model.name)
