"""Applies the type declarations of a program to the inferred types.

A declaration is trusted only where it agrees with the uses and with the other declarations.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from harness.base.errors import Diagnostic
from harness.base.values import Struct, Text, Value, show
from harness.logic.types import ATOM, INT, LIST, SET, Kind, Place, Type, Types
from harness.spec.machine import Key, Program
from harness.spec.terms import Term

_MAX_PARTS = 100_000


class _Form(NamedTuple):
    """The outermost layer of a declared type."""

    name: str
    kinds: dict[Kind, tuple[Term, ...]]
    constants: tuple[str, ...] | None = None
    """The constants of a sum or an enumeration. None for any other type."""

    def admits(self, constant: Value) -> bool:
        """Return whether a constant is a value of this type."""
        if self.constants is not None:
            return constant in self.constants
        if self.name == "str":
            return isinstance(constant, Text)
        return isinstance(constant, Struct) and constant.args[0] == self.name


class _Annotation(NamedTuple):
    """An inferred type, with the type that is declared for it."""

    subject: Type
    declared: Term
    place: Place
    synonyms: tuple[str, ...] = ()
    """The `def_type` names that were expanded on the way here, to detect a cycle."""


class Declarations:
    """The type synonyms and signatures of a program, and the annotations met while lowering."""

    def __init__(self, program: Program) -> None:
        self._synonyms: dict[str, Term] = {}
        self.signatures: dict[Key, tuple[Term, Place]] = {}
        self._annotations: list[_Annotation] = []
        for clause in program.declarations:
            subject = clause.head.args[0]
            if clause.head.name == "def_type":
                self._synonyms.setdefault(subject.name, clause.head.args[1])
            elif clause.head.name in ("dec_p_type", "dec_pp_type"):
                self.signatures[subject.key] = subject, Place(clause.source, clause.start)

    def annotate(self, subject: Type, declared: Term, place: Place) -> None:
        """Note that `subject` is declared to have a type. `apply` checks that later."""
        self._annotations.append(_Annotation(subject, declared, place))

    def annotate_arguments(self, key: Key, subjects: Sequence[Type]) -> None:
        """Annotate the arguments of a call with its predicate's signature, if there is one."""
        if key in self.signatures:
            signature, place = self.signatures[key]
            for subject, declared in zip(subjects, signature.args, strict=True):
                self.annotate(subject, declared, place)

    def apply(self, types: Types) -> Iterator[Diagnostic]:
        """Narrow the inferred types to the declared ones, and warn of those that do not fit."""
        forms: dict[Type, tuple[_Form, _Annotation]] = {}
        distrusted: set[Type] = set()
        seen: set[tuple[Type, Term]] = set()
        pending = self._annotations[::-1]
        while pending and len(seen) < _MAX_PARTS:
            annotation = pending.pop()
            root = annotation.subject.find()
            if annotation.declared.kind == "var" or (root, annotation.declared) in seen:
                continue
            seen.add((root, annotation.declared))
            annotation, form = self._resolve(annotation)
            conflict = _conflict(root, form, forms.get(root)) if form else "it is not a type"
            if conflict or not form:
                distrusted.add(root)
                message = f"the declared type {annotation.declared} is ignored: {conflict}"
                yield Diagnostic(message, annotation.place.location, "warning")
                continue
            forms.setdefault(root, (form, annotation))
            for kind, parts in form.kinds.items():
                subjects = types.add_kind(root, kind, annotation.place)
                pending += [
                    annotation._replace(subject=subject, declared=part)
                    for subject, part in zip(subjects, parts, strict=True)
                ]
        for root, (form, _) in forms.items():
            if root in distrusted:
                root.kinds.setdefault(ATOM, ())
                continue
            root.declared = form.name
            if form.constants:
                root.constants, root.finite = dict.fromkeys(form.constants), True

    def _resolve(self, annotation: _Annotation) -> tuple[_Annotation, _Form | None]:
        """Expand synonyms, and return the form of the declared type, or None if it is no type."""
        term, used = annotation.declared, annotation.synonyms
        while term.kind == "atom" and term.name in self._synonyms:
            if term.name in used:
                return annotation, None
            term, used = self._synonyms[term.name], (*used, term.name)
        return annotation._replace(synonyms=used), _form(term)


def _form(term: Term) -> _Form | None:
    if term.kind == "atom":
        return _Form(term.name, {INT if term.name == "int" else ATOM: ()})
    if term.kind == "list":
        return _Form("-", {(LIST, len(term.args)): term.args})
    if term.is_app("set", 1):
        return _Form("-", {SET: term.args})
    if term.is_app("rel", 2):
        return _Form("-", {SET: (Term("list", "", term.args),)})
    if term.key not in (("enum", 1), ("sum", 1)) or term.args[0].kind != "list":
        return None
    cases = term.args[0].args
    if not cases or any(case.kind not in ("atom", "app") or case.name == LIST for case in cases):
        return None
    constants = tuple(dict.fromkeys(case.name for case in cases if not case.args))
    kinds = {case.key: case.args for case in cases if case.args}
    return _Form("-", ({ATOM: ()} if constants else {}) | kinds, constants)


def _conflict(root: Type, form: _Form, earlier: tuple[_Form, _Annotation] | None) -> str:
    """Say how a declared form conflicts with the uses or an earlier one. Return "" if it fits."""
    subject = root.name or "the value"
    if earlier:
        other, annotation = earlier
        if (other.name, set(other.kinds), other.constants) != (
            form.name, set(form.kinds), form.constants,
        ):  # fmt: skip
            return f"{subject} is declared {annotation.declared} at {annotation.place.location}"
    for kind, place in root.places.items():
        if kind not in form.kinds:
            return f"{subject} is used as {describe(kind)} at {place.location}"
    for constant in root.constants:
        if not form.admits(constant):
            return f"{subject} can be {show(constant)}, which is not of that type"
    return ""


def describe(kind: Kind) -> str:
    """Name a kind for a message: "a pair", say."""
    name, arity = kind
    if name == LIST:
        return "a pair" if arity == 2 else f"a list of {arity}"
    return {INT: "an integer", SET: "a set", ATOM: "an atom"}.get(kind, f"a term {name}/{arity}")
