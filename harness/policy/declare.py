"""Adds the `dec` constraints that {log}'s type checker wants for the variables of a body.

A variable gets one if, but for trailing digits, the family names it: `S1` has the type of `S`.
A quantified variable is declared inside its quantifier. Outside it, {log} would take it for an
existential one, and could no longer negate the formula.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence

from harness.policy.reading import Parsed
from harness.policy.writing import Edit, is_conjunction
from harness.spec.terms import Term


class Declarations:
    """The declarations for a body that is the conjunction of `sections`."""

    def __init__(
        self, sections: Sequence[Parsed], head: Collection[str], types: Mapping[str, str]
    ) -> None:
        self._types = types
        self._known = {*head, *(name for part in sections for name in part.scope.typed)}
        self.outer = self._declare(variable for part in sections for variable in part.scope.free)
        """The declarations of the free variables, which go ahead of the body."""

    def inner(self, section: Parsed) -> list[Edit]:
        """Return the edits that declare the variables of each quantifier."""
        return [
            edit
            for quantifier in section.scope.quantifiers
            for edit in prepend_declarations(
                section, quantifier.formula, self._declare(quantifier.bound)
            )
        ]

    def _declare(self, variables: Iterable[Term]) -> str:
        """Return the text `dec(...) &` for each type among the variables not yet declared."""
        groups: dict[str, list[str]] = {kind: [] for kind in self._types.values()}
        for name in sorted({variable.name for variable in variables} - self._known):
            if kind := self._types.get(name.rstrip("0123456789")):
                groups[kind].append(name)
        spelt = {k: v[0] if len(v) == 1 else f"[{','.join(v)}]" for k, v in groups.items() if v}
        return " ".join(f"dec({variables},{kind}) &" for kind, variables in spelt.items())


def prepend_declarations(section: Parsed, formula: Term, declarations: str) -> list[Edit]:
    """Return the edits that put declarations ahead of `formula`, which is a part of `section`."""
    if not declarations:
        return []
    start, end = formula.start, formula.end
    if is_conjunction(section, formula):
        return [Edit(start, start, "", declarations)]
    return [Edit(start, start, "(", declarations), Edit(end, end, ")")]
