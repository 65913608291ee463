"""Applies the type declarations of a program to the inferred types.

A declaration that contradicts the uses, or the other declarations, is ignored. The others are still
trusted if it is plainly the odd one out.

A declared type is taken apart layer by layer. `set([a,b])` makes one *claim* of a variable, that it
is a set, one of its elements, that they are pairs, and one of each component of those.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from harness.base.errors import Diagnostic, suggestion
from harness.base.values import Struct, Text, Value, show
from harness.logic.types import ATOM, INT, LIST, SET, Kind, Place, Type, Types
from harness.spec.machine import Key, Program
from harness.spec.terms import Term

_MAX_PARTS = 100_000
_TYPE_FORMS = "write int, str, a name, set(T), rel(T,U), [T,U], enum([a,b]) or sum([a,f(T)])"
SPELLING = "; {log} writes "
"""Is in the warning about a declaration if a constant only lacks its type's name or its quotes."""


class _Form(NamedTuple):
    """The outermost layer of a declared type."""

    name: str
    kinds: dict[Kind, tuple[Term, ...]]
    constants: tuple[str, ...] | None = None
    """The constants of a sum or an enumeration. None for any other type."""

    @property
    def cases(self) -> frozenset[Kind | str]:
        """The constants and constructors of a sum or an enumeration. Empty for any other type."""
        if self.constants is None:
            return frozenset()
        return frozenset([*self.constants, *(kind for kind in self.kinds if kind != ATOM)])

    def admits(self, constant: Value) -> bool:
        """Return whether a constant is a value of this type."""
        if self.constants is not None:
            return constant in self.constants
        if self.name == "str":
            return isinstance(constant, Text)
        return isinstance(constant, Struct) and constant.args[0] == self.name


_Subject: TypeAlias = "Type | tuple[_Subject, Kind, int]"
"""An inferred type, or a component that only a declaration gives to one."""


class _Annotation(NamedTuple):
    """An inferred type, with the type that is declared for it."""

    subject: _Subject
    declared: Term
    place: Place
    synonyms: tuple[str, ...] = ()
    """The `def_type` names that were expanded on the way here, to detect a cycle."""


class _Claim(NamedTuple):
    """A form that is declared for one subject, with the annotations that declare it."""

    form: _Form | None
    annotations: list[_Annotation]
    conflict: str
    """How the uses of the subject contradict the form, or "" if they do not."""

    @property
    def support(self) -> int:
        """The number of declarations that make the claim."""
        return len({(a.place.source.name, a.place.offset) for a in self.annotations})


class TypeDeclarations:
    """The type synonyms and signatures of a program, and the annotations met while lowering."""

    def __init__(self, program: Program) -> None:
        self._synonyms = program.synonyms
        self._defined_at: dict[str, Place] = {}
        self.signatures: dict[Key, tuple[Term, Place]] = {}
        self._annotations: list[_Annotation] = []
        for clause in program.declarations:
            subject, place = clause.head.args[0], Place(clause.source, clause.start)
            if clause.head.name == "def_type":
                self._defined_at[subject.name] = place
            elif clause.head.name in ("dec_p_type", "dec_pp_type"):
                self.signatures[subject.key] = subject, place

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
        """Narrow the inferred types to the declared ones, and warn of those that do not fit.

        A declaration gets one warning at most.
        """
        components: dict[_Subject, Type] = {}
        warnings: dict[tuple[str, int], Diagnostic] = {}
        for subject, claims in self._claims().items():
            root = subject if isinstance(subject, Type) else components.get(subject)
            if root is None:
                continue
            fitting = [claim for claim in claims if not claim.conflict]
            best = max(fitting, key=lambda claim: claim.support, default=None)
            rivals = [claim for claim in claims if claim is not best]
            for rival in rivals:
                place, warning = self._warning(root, rival, best)
                warnings.setdefault((place.source.name, place.offset), warning)
            if best is None or best.form is None:
                continue
            for kind in best.form.kinds:
                for index, part in enumerate(types.add_kind(root, kind, best.annotations[0].place)):
                    components[subject, kind, index] = part
            if rivals and not _outweighs(best, rivals):
                root.kinds.setdefault(ATOM, ())
                continue
            root.declared = best.form.name
            if best.form.constants:
                root.constants, root.finite = dict.fromkeys(best.form.constants), True
        return iter(warnings.values())

    def _claims(self) -> dict[_Subject, list[_Claim]]:
        """Return the claims about each subject. A subject comes before its components."""
        claims: dict[_Subject, dict[object, _Claim]] = {}
        seen: set[tuple[_Subject, int, int]] = set()
        pending = self._annotations[::-1]
        while pending and len(seen) < _MAX_PARTS:
            annotation = pending.pop()
            root = annotation.subject.find() if isinstance(annotation.subject, Type) else None
            subject = root or annotation.subject
            if (key := (subject, id(annotation.declared), annotation.place.offset)) in seen:
                continue
            seen.add(key)
            term, followed = self._synonyms.resolve(annotation.declared, annotation.synonyms)
            annotation = annotation._replace(synonyms=followed) if term else annotation
            if term and term.kind == "var":
                continue
            form = _form(term) if term else None
            alike = (form.name, frozenset(form.kinds), form.cases) if form else term
            own = claims.setdefault(subject, {})
            if alike not in own:
                own[alike] = _Claim(form, [], _conflict(root, form))
            own[alike].annotations.append(annotation)
            for kind, parts in form.kinds.items() if form and not own[alike].conflict else ():
                inferred = root.kinds.get(kind) if root else None
                pending += [
                    annotation._replace(
                        subject=inferred[index] if inferred else (subject, kind, index),
                        declared=part,
                    )
                    for index, part in enumerate(parts)
                ]
        return {subject: list(own.values()) for subject, own in claims.items()}

    def _warning(self, root: Type, rival: _Claim, best: _Claim | None) -> tuple[Place, Diagnostic]:
        """Warn that a claim is ignored. If a `def_type` made it several times, point at that."""
        if best and SPELLING in rival.conflict and rival.annotations[0].place.source.is_rendered:
            best, rival = rival, best  # A bare constant gives no reason to doubt a policy's type.
        first = rival.annotations[0]
        place, origins = first.place, {a.synonyms[-1:] for a in rival.annotations}
        if first.synonyms and len(origins) == 1 and rival.support > 1:
            place = self._defined_at[first.synonyms[-1]]
        reason = rival.conflict
        if best and not reason:
            other = best.annotations[0]
            name = root.name or "the value"
            reason = f"{name} is declared {other.declared} at {other.place.location}"
        message = f"the declared type {first.declared} is ignored: {reason}"
        return place, Diagnostic(message, place.location, "warning")


def _outweighs(best: _Claim, rivals: Sequence[_Claim]) -> bool:
    """Return whether a claim is to be trusted as if the other claims had not been made.

    That takes a single rival declaration, with the uses or a majority against it. One that may
    list more cases of the same enumeration is never overruled, as a proof could miss those cases.
    """
    rival, *others = rivals
    if others or rival.support > 1 or not (rival.conflict or best.support > 1):
        return False
    cases = best.form.cases if best.form else frozenset()
    if rival.form is None:
        return not cases
    return rival.form.cases <= cases or rival.form.cases.isdisjoint(cases)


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


def _conflict(root: Type | None, form: _Form | None) -> str:
    """Say how a declared form conflicts with the uses of a type. Return "" if it fits."""
    if form is None:
        return f"it is not a type; {_TYPE_FORMS}"
    if root is None:
        return ""
    subject = root.name or "the value"
    for kind, place in root.places.items():
        if kind not in form.kinds:
            return f"{subject} is used as {describe(kind)} at {place.location}"
    for constant in root.constants:
        if not form.admits(constant):
            hint = suggestion(show(constant), form.constants or ())
            if form.constants is None and isinstance(constant, str | Text):
                name = constant if isinstance(constant, str) else constant.text
                typed = Text(name) if form.name == "str" else Struct(":", (form.name, name))
                hint = f"{SPELLING}{show(typed)}"
            return f"{subject} can be {show(constant)}, which is not of that type{hint}"
    return ""


def describe(kind: Kind) -> str:
    """Name a kind for a message: "a pair", say."""
    name, arity = kind
    if name == LIST:
        return "a pair" if arity == 2 else f"a list of {arity}"
    return {INT: "an integer", SET: "a set", ATOM: "an atom"}.get(kind, f"a term {name}/{arity}")
