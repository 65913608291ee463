"""Gives the types of the arguments of each constraint."""

from collections.abc import Sequence

from harness.certificate.translation.unification import TypeVariable

# The arguments of each constraint: `i` is an integer, a small letter is a value of some type, a
# capital is a set of such values, and two capitals are a relation.
_SIGNATURES = {
    "un inters diff sdiff": "A A A",
    "subset ssubset disj": "A A",
    "size": "A i",
    "smin smax": "I i",
    "pfun": "AB",
    "dom dompf": "AB A",
    "ran": "AB B",
    "inv": "AB BA",
    "id": "A AA",
    "comp comppf": "AB BC AC",
    "dres dares drespf": "A AB AB",
    "rres rares": "AB B AB",
    "rimg": "AB A B",
    "oplus": "AB AB AB",
    "apply applyTo": "AB a b",
}
_ARGUMENTS = {name: form for names, form in _SIGNATURES.items() for name in names.split()}
KIND_TESTS = {"set": "A", "rel": "AB", "pair": "ab", "integer": "i"}
"""The constraints that only ask what kind of value something is."""


def type_arguments(name: str, arguments: Sequence[TypeVariable]) -> None:
    """Give the arguments of a constraint their types. Raise Untranslatable if they have others."""
    tvars = {
        "i": TypeVariable("int"),
        "a": TypeVariable(),
        "b": TypeVariable(),
        "c": TypeVariable(),
    }
    for argument, form in zip(arguments, (_ARGUMENTS | KIND_TESTS)[name].split(), strict=True):
        parts = [tvars[letter] for letter in form.lower()]
        element = TypeVariable("list", parts) if parts[1:] else parts[0]
        argument.unify(TypeVariable("set", [element]) if form.isupper() else element)
