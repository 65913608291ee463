"""Type declarations. One is believed only where it agrees with the uses and with the others."""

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
    """For a sum or an enumeration."""

    def admits(self, constant: Value) -> bool:
        if self.constants is not None:
            return constant in self.constants
        if self.name == "str":
            return isinstance(constant, Text)
        return isinstance(constant, Struct) and constant.args[0] == self.name


class _Claim(NamedTuple):
    subject: Type
    declared: Term
    place: Place
    synonyms: tuple[str, ...] = ()


class Declarations:
    def __init__(self, program: Program) -> None:
        self._synonyms: dict[str, Term] = {}
        self.signatures: dict[Key, tuple[Term, Place]] = {}
        self._claims: list[_Claim] = []
        for clause in program.declarations:
            subject = clause.head.args[0]
            if clause.head.name == "def_type":
                self._synonyms.setdefault(subject.name, clause.head.args[1])
            elif clause.head.name in ("dec_p_type", "dec_pp_type"):
                self.signatures[subject.key] = subject, Place(clause.source, clause.start)

    def claim(self, subject: Type, declared: Term, place: Place) -> None:
        self._claims.append(_Claim(subject, declared, place))

    def claim_arguments(self, key: Key, subjects: Sequence[Type]) -> None:
        if key in self.signatures:
            signature, place = self.signatures[key]
            for subject, declared in zip(subjects, signature.args, strict=True):
                self.claim(subject, declared, place)

    def apply(self, types: Types) -> Iterator[Diagnostic]:
        """Narrows the inferred types to the declared ones, and warns of those that do not fit."""
        forms: dict[Type, tuple[_Form, _Claim]] = {}
        distrusted: set[Type] = set()
        seen: set[tuple[Type, Term]] = set()
        pending = self._claims[::-1]
        while pending and len(seen) < _MAX_PARTS:
            claim = pending.pop()
            root = claim.subject.find()
            if claim.declared.kind == "var" or (root, claim.declared) in seen:
                continue
            seen.add((root, claim.declared))
            claim, form = self._resolve(claim)
            fault = _fault(root, form, forms.get(root)) if form else "it is not a type"
            if fault or not form:
                distrusted.add(root)
                message = f"the declared type {claim.declared} is ignored: {fault}"
                yield Diagnostic(message, claim.place.location, "warning")
                continue
            forms.setdefault(root, (form, claim))
            for kind, parts in form.kinds.items():
                subjects = types.having(root, kind, claim.place)
                pending += [
                    claim._replace(subject=subject, declared=part)
                    for subject, part in zip(subjects, parts, strict=True)
                ]
        for root, (form, _) in forms.items():
            if root in distrusted:
                root.kinds.setdefault(ATOM, ())
                continue
            root.declared = form.name
            if form.constants:
                root.constants, root.finite = dict.fromkeys(form.constants), True

    def _resolve(self, claim: _Claim) -> tuple[_Claim, _Form | None]:
        term, used = claim.declared, claim.synonyms
        while term.kind == "atom" and term.name in self._synonyms:
            if term.name in used:
                return claim, None
            term, used = self._synonyms[term.name], (*used, term.name)
        return claim._replace(synonyms=used), _form(term)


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


def _fault(root: Type, form: _Form, earlier: tuple[_Form, _Claim] | None) -> str:
    subject = root.name or "the value"
    if earlier:
        other, claim = earlier
        if (other.name, set(other.kinds), other.constants) != (
            form.name, set(form.kinds), form.constants,
        ):  # fmt: skip
            return f"{subject} is declared {claim.declared} at {claim.place.location}"
    for kind, place in root.places.items():
        if kind not in form.kinds:
            return f"{subject} is used as {describe(kind)} at {place.location}"
    for constant in root.constants:
        if not form.admits(constant):
            return f"{subject} can be {show(constant)}, which is not of that type"
    return ""


def describe(kind: Kind) -> str:
    name, arity = kind
    if name == LIST:
        return "a pair" if arity == 2 else f"a list of {arity}"
    return {INT: "an integer", SET: "a set", ATOM: "an atom"}.get(kind, f"a term {name}/{arity}")
