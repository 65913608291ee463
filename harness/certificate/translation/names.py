"""Chooses Coq identifiers. A user's text reaches a Coq file in no other way."""

import re
import textwrap
from collections.abc import Collection, Hashable, Iterable

_KEYWORDS = """
    _ as at cofix else end exists exists2 fix for forall fun if in let match mod return then using
    where with by or implies iff IF Prop SProp Set Type Axiom Axioms CoFixpoint Definition Fixpoint
    Hypothesis Parameter Parameters Theorem Variable Admitted Admit Conjecture Conjectures Declare
    Load bypass_check Lemma Inductive Unset
""".split()
_PRELUDE = """
    True False Some None option list nil nat not eq eq_refl eq_sym eq_trans conj proj1 proj2 int lia
    Build_state Build_parameters
""".split()
_DERIVED = ("_ind", "_rec", "_rect", "_sind", "_exists")
"""The endings of the names that Coq makes for a type, and that the prover looks for."""
_INTRODUCED = re.compile(
    r"\b(?:Definition|Lemma|Theorem|Fixpoint|Inductive|Record|Class|Instance|Ltac)\s+(\w+)"
    r"|[|{;]\s*(\w+) :|(?::=|\|)\s*([a-z_]+)\b"
)


class CoqNames:
    """The global names of a certificate, each different from all others."""

    def __init__(self, library: Iterable[str], reserved: Collection[str]) -> None:
        """Keep clear of what the code of each `library` file defines, and of `reserved`."""
        defined = (
            name for code in library for found in _INTRODUCED.findall(code) for name in found
        )
        self._given: dict[Hashable, str] = {}
        self._taken = {*_KEYWORDS, *_PRELUDE, *reserved, *defined}
        self._variables: dict[str, str] = {}

    def of(self, thing: Hashable, wanted: str) -> str:
        """Return the name of a thing: the same each time, and as close to `wanted` as may be."""
        if thing not in self._given:
            self._given[thing] = _unused(_identifier(wanted), self._taken, "_")
            self._taken.add(self._given[thing])
        return self._given[thing]

    def variable(self, name: str) -> str:
        """Return the name of a parameter, a state variable or a variable that is free in a VC."""
        if name not in self._variables:
            self._variables[name] = variable_name(name, self._variables.values())
        return self._variables[name]


def variable_name(name: str, taken: Collection[str] = ()) -> str:
    """Return the name of a {log} variable. It starts with a capital or `_`, as no global does."""
    name = _plain(name)
    name = name if name[0].isupper() or name[0] == "_" else f"V{name}"
    return _unused(name, {*taken, *_KEYWORDS, *_PRELUDE, "Z"}, "'")


def generated_name(stem: str, number: int) -> str:
    """Return the name of a variable that the spec lacks. No variable of a spec can get it."""
    return f"{stem}'{number}"


def _unused(name: str, taken: Collection[str], suffix: str) -> str:
    while name in taken:
        name += suffix
    return name


def _plain(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "_", text)[:100] or "_"


def _identifier(text: str) -> str:
    name = _plain(text).strip("_") or "value"
    name += "_" * name.endswith(_DERIVED)
    return name[0].lower() + name[1:] if name[0].isalpha() else f"c_{name}"


def comment(text: str) -> str:
    """Return a Coq comment that has any text in it, and that the text cannot end.

    >>> comment("a *) b")
    '(** a * ) b *)'
    """
    plain = "".join(c if c.isprintable() else " " for c in text).replace('"', "'")
    plain = plain.replace("(*", "( *").replace("*)", "* )")
    return "(** " + textwrap.fill(plain, 92, subsequent_indent="    ").strip() + " *)"
