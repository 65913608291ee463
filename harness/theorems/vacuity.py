"""Checks that a policy's theorems do not hold just because nothing of interest can happen."""

from dataclasses import replace

from harness.base.errors import Diagnostic
from harness.policy.family.mapping import WorldMapping
from harness.spec.terms import Term, app, join, var
from harness.theorems.entries import quantified, shaped
from harness.theorems.evidence import Evidence
from harness.vacuity import VacuityChecker


def check_vacuity(checker: VacuityChecker, evidence: Evidence) -> Evidence:
    """Add the rules that never run, and a warning if a user's axioms rule out all rivals."""
    model = evidence.model
    accesses = [op.name for op in model.operations if op.reads or op.writes]
    found = checker.check(evidence.verification, accesses if model.mapping.has_accesses else None)
    axioms = (piece for piece in model.pieces.values() if piece.kind == "axiom")
    own = [p for p in axioms if p.own or not all(line.shipped for line in p.formula)]
    if own and (rivals := two_rivals(model.mapping)) and checker.is_excluded(rivals):
        message = "the axioms allow no world with two rivals, so no wall is ever put to the test"
        warning = Diagnostic(message, own[-1].location, "warning")
        found = replace(found, warnings=(*found.warnings, warning))
    return replace(evidence, verification=found)


def two_rivals(mapping: WorldMapping) -> Term | None:
    """Build the formula that the parameters have objects of two datasets in conflict.

    Return None if the family has no rivals.
    """

    def element(each: str, attributes: set[str], number: int) -> Term | None:
        for name, source in mapping.parameter_sources.items():
            if source.each == each and not source.group and attributes <= set(source.attributes):
                pattern = shaped(source.value, lambda key: var(f"_{key}{number}"))
                return app("in", pattern, var(name))
        return None

    def same(left: str, right: str) -> Term:
        return app("=", var(f"_{left}"), var(f"_{right}"))

    conflict = element("conflict", {"first", "second"}, 0)
    needed = {"dataset"} if conflict else {"class", "dataset"}
    first, second = element("object", needed, 1), element("object", needed, 2)
    if not (first and second) or (mapping.has_relation and not conflict):
        return None
    conditions = [app("neq", var("_dataset1"), var("_dataset2"))]
    if conflict:
        conditions += [same("first0", "dataset1"), same("second0", "dataset2")]
    else:
        conditions.append(same("class1", "class2"))
    ranges = [first, second, *filter(None, [conflict])]
    return quantified("exists", ranges, join("&", conditions))
