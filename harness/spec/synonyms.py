"""Resolves type synonyms: the names that `def_type(NAME,TYPE)` gives to types."""

from collections.abc import Iterable, Sequence

from harness.spec.terms import Term, app, listed, var

_MOST_PARTS = 10_000
"""A few synonyms can stand for a vast type. Past this size, the rest is not written out."""
ANY = var("_")
"""The type of what has no declaration, or one that cannot be written out."""


class Synonyms(dict[str, Term]):
    """The type that each synonym stands for. A spec that gives one two meanings is refused."""

    @classmethod
    def of(cls, declarations: Iterable[Term]) -> "Synonyms":
        """Collect the synonyms of the `def_type` facts among some declarations."""
        return cls({d.args[0].name: d.args[1] for d in declarations if d.is_app("def_type", 2)})

    def resolve(
        self, type_: Term, inside: Sequence[str] = ()
    ) -> tuple[Term | None, tuple[str, ...]]:
        """Replace a synonym by its definition, for as long as the result is a synonym.

        `inside` has the synonyms whose definitions the type occurs in. Return the result, or None
        if a synonym is defined by itself, and `inside` with each synonym that was replaced.

        >>> found, replaced = Synonyms(age=app("years"), years=app("int")).resolve(app("age"))
        >>> print(found, replaced)
        int ('age', 'years')
        """
        while type_.kind == "atom" and type_.name in self:
            if type_.name in inside:
                return None, tuple(inside)
            type_, inside = self[type_.name], (*inside, type_.name)
        return type_, tuple(inside)

    def expand(self, type_: Term) -> Term:
        """Write out every synonym in a type, and `rel(T,U)` as `set([T,U])`.

        >>> label = listed([app("coic"), app("dataset")])
        >>> print(Synonyms(label=label).expand(app("rel", app("object"), app("label"))))
        set([object,[coic,dataset]])
        """
        budget = iter(range(_MOST_PARTS))

        def expanded(part: Term, inside: Sequence[str]) -> Term:
            found, inside = self.resolve(part, inside)
            if found is None or found.kind == "var" or next(budget, None) is None:
                return ANY

            def within(term: Term) -> Term:
                return term.with_args([expanded(arg, inside) for arg in term.args])

            if cases(found):
                return app(found.name, listed(map(within, cases(found))))
            if found.is_app("rel", 2):
                return app("set", within(listed(found.args)))
            return within(found) if found.kind != "app" or found.is_app("set", 1) else ANY

        return expanded(type_, ())


def cases(type_: Term) -> tuple[Term, ...]:
    """Return the cases of an enumeration or a sum. Any other type has none."""
    return type_.args[0].args if type_.key in (("enum", 1), ("sum", 1)) else ()
