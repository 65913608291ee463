"""Writes linked pieces as typed {log} text, and notes which lines a user wrote.

{log} 4.9.9 lets a theorem have only parameters and state variables. For that version, each other
variable of a theorem becomes an extra parameter: `AnyS` for `S`, and `NextW` for `W_`.

A local variable gets a `dec` if the family has its name without the last digits: `S1` has the type
of `S`. A quantified variable is declared inside its quantifier. Outside it, {log} would take it for
an existential one, and could no longer negate the formula.
"""

import textwrap
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal

from harness.base.errors import Location
from harness.policy.family.definition import TypedName, Vocabulary
from harness.policy.pieces import Formula, Line
from harness.policy.render.formulas import Parsed
from harness.policy.render.link import Linked, renamed
from harness.policy.render.writing import TextEdit, is_conjunction, with_opening_bracket, write
from harness.spec import syntax
from harness.spec.machine import Source
from harness.spec.terms import Term

Spelling = Literal["4.9.8", "4.9.9"]
"""The version of {log} whose VCG accepts the theorems. Both versions consult either text."""

_WIDTH = 94
_NO_LOCATION = Location("")
_SECTIONS = {
    "axiom": "Axioms",
    "invariant": "Invariants",
    "initial": "The initial state",
    "operation": "Operations",
    "theorem": "Theorems",
}


def lay_out(
    name: str,
    preface: Sequence[str],
    vocabulary: Vocabulary,
    linked: Mapping[str, Linked],
    spelling: Spelling,
) -> Source:
    """Write the model as a source called `name`, with the paragraphs of `preface` as comments."""
    writer = _ModelWriter(vocabulary, linked, spelling)
    for paragraph in preface:
        writer.comment(paragraph)
    writer.write_declarations()
    for kind, title in _SECTIONS.items():
        if chosen := [name for name, part in linked.items() if part.piece.kind == kind]:
            writer.write("", f"%%% {title}")
            writer.write_parts(chosen)
    writer.write_parts(name for name, part in linked.items() if part.piece.own)
    lines = writer.lines
    origins = {number: line.location for number, line in enumerate(lines, 1) if not line.shipped}
    text = "".join(f"{line.text}\n" for line in lines)
    return Source(name, text, None, origins, is_rendered=True)


def _generated(*texts: str) -> Formula:
    """Make lines that no user wrote, so that a report points at the rendered text."""
    return tuple(Line(text, _NO_LOCATION, shipped=True) for text in texts)


def _indented(formula: Formula) -> Formula:
    return tuple(line._replace(text=f"  {line.text}") for line in formula)


def _one_line(formula: Term) -> str:
    return f"({formula})" if formula.key in syntax.CONNECTIVES else str(formula)


def _call(name: str, head: Sequence[str]) -> str:
    return f"{name}({','.join(head)})" if head else name


class _ModelWriter:
    """The lines of a model's text so far, and the methods that add to them."""

    def __init__(
        self, vocabulary: Vocabulary, linked: Mapping[str, Linked], spelling: Spelling
    ) -> None:
        self.vocabulary, self.linked, self.spelling = vocabulary, linked, spelling
        self.types = vocabulary.typing()
        self.names = {entry.name: entry.type for entry in vocabulary.names}
        self.lines: list[Line] = []
        self.written: set[str] = set()
        self.extra_parameters = self._name_extra_parameters() if spelling == "4.9.9" else {}
        self.types |= {new: self.types[old] for old, new in self.extra_parameters.items()}

    def _name_extra_parameters(self) -> dict[str, str]:
        """Name a new parameter for each variable of a theorem that is no parameter or state."""
        theorems = [part for part in self.linked.values() if part.piece.kind == "theorem"]
        fixed = {entry.name for entry in (*self.vocabulary.parameters, *self.vocabulary.variables)}
        wanted = {name for theorem in theorems for name in theorem.head} - fixed
        taken = {name for theorem in theorems for name in theorem.body.variables()} | fixed
        extra_parameters = {}
        for name in filter(wanted.__contains__, self.types):
            parameter = f"Next{name[:-1]}" if name.endswith("_") else f"Any{name}"
            while parameter in taken:
                parameter += "x"
            extra_parameters[name] = parameter
        return extra_parameters

    def write(self, *texts: str) -> None:
        self.lines += _generated(*texts)

    def comment(self, text: str) -> None:
        for paragraph in text.splitlines():
            printable = "".join(c if c.isprintable() else " " for c in paragraph)
            # {log} reads files in the encoding of the locale, so comments keep to ASCII.
            plain = printable.encode("ascii", "backslashreplace").decode()
            self.write(*(f"% {line}" for line in textwrap.wrap(plain, _WIDTH)))

    def write_declarations(self) -> None:
        self._declare(
            "parameters", self.vocabulary.parameters, list(self.extra_parameters.values())
        )
        self._declare("variables", self.vocabulary.variables, [])
        self.write("")
        self.write(*(f"def_type({entry.name},{entry.type})." for entry in self.vocabulary.types))

    def _declare(self, what: str, entries: Sequence[TypedName], extra: list[str]) -> None:
        if names := [entry.name for entry in entries] + extra:
            self.write("")
            self.comment("\n".join(f"{e.name}: {e.about}" for e in entries if e.about))
            if extra:
                self.comment(f"{', '.join(extra)}: any values at all; theorems range over them")
            self.write(f"{what}([{','.join(names)}]).")

    def write_parts(self, names: Iterable[str]) -> None:
        """Write each part once, after all that it calls, as {log}'s type checker wants."""
        for name in names:
            if name not in self.written:
                self.written.add(name)
                part = self.linked[name]
                if part.has_request:
                    self.write_parts(self.linked["request"].calls)
                self.write_parts((*part.piece.assuming, *part.calls))
                self._part(part)

    def _part(self, part: Linked) -> None:
        piece, start = part.piece, len(self.lines)
        self.write("")
        self.comment(piece.description)
        if piece.kind != "predicate":
            self.write(f"{piece.kind}({piece.name}).")
        if piece.kind == "theorem":
            self._theorem(part)
        elif piece.kind == "operation" or part.effect:
            self._clause(piece.name, part.head, self._sections(part))
        else:
            self._clause(piece.name, part.head, self._body(part.sections[0], part.head, "."))
        if piece.own and not all(line.shipped for line in (*piece.formula, *piece.effect)):
            self.lines[start:] = [
                Line(line.text, piece.location) if line.shipped else line
                for line in self.lines[start:]
            ]

    def _clause(self, name: str, head: Sequence[str], body: Formula) -> None:
        """Write a clause with its signature. `body` already ends in a full stop."""
        if head:
            self.write(f"dec_p_type({name}({','.join(self.types[v] for v in head)})).")
        self.write(f"{_call(name, head)} :-")
        self.lines += _indented(body)

    def _body(self, formula: Parsed, head: Sequence[str], ending: str) -> Formula:
        """Return the lines of a formula, with its `dec` constraints and with `ending` after it."""
        declarations = LocalDeclarations([formula], head, self.names)
        edits = [
            *prepend_declarations(formula, formula.term, declarations.outer),
            *declarations.inner(formula),
        ]
        return write(formula, edits, ending)

    def _sections(self, part: Linked) -> Formula:
        """Return a body of several sections, such as the request, the guard and the effect."""
        is_operation = part.piece.kind == "operation"
        titled = (
            ((), self.linked["request"].formula if part.has_request else None),
            (_generated("% guard") if is_operation else (), part.formula),
            (_generated("% effect") if is_operation else (), part.effect),
        )
        sections = [(title, section) for title, section in titled if section]
        declarations = LocalDeclarations(
            [section for _, section in sections], part.head, self.names
        )
        body: list[Line] = []
        for number, (title, section) in enumerate(sections, 1):
            edits = declarations.inner(section)
            needs_brackets = not is_conjunction(section, section.term)
            if number == 1 and declarations.outer:
                start = section.term.start
                if needs_brackets:
                    title = (*title, section.lines[0]._replace(text=declarations.outer))
                else:
                    edits.append(TextEdit(start, start, above=declarations.outer))
            ending = "." if number == len(sections) else " &"
            body += (*title, *write(section, edits, ending, bracket=needs_brackets))
        return tuple(body) or _generated("true.")

    def _theorem(self, part: Linked) -> None:
        """Write a theorem as its negation. For 4.9.9, that is a `proof_` clause of its own."""
        name, formula = part.piece.name, renamed(part.sections[0], self.extra_parameters)
        head = [self.extra_parameters.get(variable, variable) for variable in part.head]
        premises = [self._theorem_call(self.linked[premise]) for premise in part.piece.assuming]
        if part.has_request:
            request = renamed(self.linked["request"].sections[0], self.extra_parameters)
            premises.append(_one_line(request.term))
        if self.spelling == "4.9.9":
            self._clause(name, head, self._body(formula, head, "."))
            name, claim = f"proof_{name}", _generated(self._theorem_call(part))
        elif premises and not is_conjunction(formula, formula.term):
            claim = with_opening_bracket(self._body(formula, head, ")"))
        else:
            claim = self._body(formula, head, "")
        if premises:
            hypotheses = _generated(*(f"{p} &" for p in premises[:-1]), premises[-1], "implies")
            claim = (*hypotheses, *claim)
        self._clause(name, head, (*_generated("neg("), *_indented(claim), *_generated(").")))

    def _theorem_call(self, part: Linked) -> str:
        """Return the call of a part as a theorem writes it, over the extra parameters."""
        return _call(part.piece.name, [self.extra_parameters.get(name, name) for name in part.head])


class LocalDeclarations:
    """The `dec` constraints for a body that is the conjunction of `sections`."""

    def __init__(
        self, sections: Sequence[Parsed], head: Collection[str], types: Mapping[str, str]
    ) -> None:
        self._types = types
        self._known = {*head, *(name for part in sections for name in part.scope.typed)}
        self.outer = self._declare(variable for part in sections for variable in part.scope.free)
        """The declarations of the free variables, which go ahead of the body."""

    def inner(self, section: Parsed) -> list[TextEdit]:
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


def prepend_declarations(section: Parsed, formula: Term, declarations: str) -> list[TextEdit]:
    """Return the edits that put declarations ahead of `formula`, which is a part of `section`."""
    if not declarations:
        return []
    start, end = formula.start, formula.end
    if is_conjunction(section, formula):
        return [TextEdit(start, start, "", declarations)]
    return [TextEdit(start, start, "(", declarations), TextEdit(end, end, ")")]
