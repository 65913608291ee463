"""Writes core formulas with no `neg` as ASCII {log} text."""

import re
from collections.abc import Callable, Iterable, Mapping

from harness.base.values import atom
from harness.engines.setlog.core import written_name
from harness.spec.terms import Term, var

_WIDTH = 96


def variable(name: str) -> str:
    """Return a variable's name in ASCII, with no `_` first. Different names stay different.

    >>> variable("Books"), variable("_Año")
    ('Books', 'U__Axf1xo')
    """
    if re.fullmatch(r"(?!U_)[A-Z][A-Za-z0-9_]*", name):
        return name
    return "U_" + re.sub(r"[^A-Za-wyz0-9_]", lambda found: f"x{ord(found[0]):x}x", name)


def data(term: Term) -> str:
    """Return the ASCII text of a term whose variables have their final names.

    Only quoted text can have other characters, and there they are escaped.
    """
    return _escaped(str(term))


def quoted(name: str) -> str:
    """Return any text as an ASCII atom."""
    return _escaped(atom(name))


def _escaped(text: str) -> str:
    return re.sub(r"[^\0-\x7f]", lambda found: f"\\x{ord(found[0]):x}\\", text)


class Writer:
    """A writer of one clause or goal. {log} has no scopes, so each bound variable is renamed."""

    def __init__(self, free: Iterable[str], callee: Callable[[Term], str], *, mixed: bool) -> None:
        """Reserve the names of the `free` variables.

        `callee` names the predicate of a `$call` or an `$ncall`. `mixed` says that some type has
        values of several kinds.
        """
        self._outer = {name: variable(name) for name in free}
        self._taken = set(self._outer.values())
        self._callee, self._mixed = callee, mixed

    def formula(self, formula: Term) -> str:
        return self._formula(formula, self._outer, [], "  ")

    def _formula(self, formula: Term, names: Mapping[str, str], own: list[str], pad: str) -> str:
        """Return the text of a formula.

        Add to `own` the variables that the nearest foreach must declare as its parameters.
        """
        name, args = formula.name, formula.args
        if name == "$exists":
            bound = self._bind(args[0])
            own += bound.values()
            return self._formula(args[1], {**names, **bound}, own, pad)
        if name in ("&", "or"):
            inner = pad + " " if name == "or" else pad
            parts = [self._formula(part, names, own, inner) for part in formula.operands(name)]
            text = f" {name} ".join(parts)
            if len(pad + text) > _WIDTH:
                text = f" {name}\n{inner}".join(parts)
            return f"({text})" if name == "or" else text
        if name == "$foreach":
            return self._foreach(formula, names, pad)
        if name in ("$call", "$ncall"):
            return data(_renamed(args[0], names)._replace(name=self._callee(formula)))
        return data(_renamed(formula, names))

    def _foreach(self, formula: Term, names: Mapping[str, str], pad: str) -> str:
        pattern, domain, body = formula.args
        inner = {**names, **self._bind(pattern)}
        own: list[str] = []
        text = self._formula(body, inner, own, pad + "  ")
        if self._mixed and body.name != "or":
            # {log} makes a body's sets be sets even if the domain is empty, but not under `or`.
            text += " or false"
        range_ = f"{data(_renamed(pattern, inner))} in {data(_renamed(domain, names))}"
        if body.name != "or":
            text = f"({text})"
        if own:
            return f"foreach({range_}, [{','.join(own)}],\n{pad}  {text}, true)"
        return f"foreach({range_},\n{pad}  {text})"

    def _bind(self, bound: Term) -> dict[str, str]:
        found = {}
        for name in bound.variables():
            stem = chosen = variable(written_name(name))
            count = 1
            while chosen in self._taken:
                count += 1
                chosen = f"{stem}_{count}"
            self._taken.add(chosen)
            found[name] = chosen
        return found


def _renamed(term: Term, names: Mapping[str, str]) -> Term:
    return term.rewrite(lambda part: var(names[part.name]) if part.kind == "var" else None)
