"""Has the Prolog reader parse a policy's formulas, and makes sure that each stays in its clause.

A formula is accepted only if it reads, all of it and by itself, as one term that is no clause.
"""

import re
import threading
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from harness.base.errors import Diagnostic, Location, ToolError
from harness.policy.lines import Formula
from harness.prolog import wire
from harness.prolog.worker import Prolog, PrologError, lend
from harness.spec import syntax, trees
from harness.spec.loading import has_errors, raise_diagnostics
from harness.spec.machine import Program, Source
from harness.spec.reading import read_program
from harness.spec.scope import Scope, scope_of
from harness.spec.terms import Term

MAX_DEPTH = 100
EMPTY = 'this formula is empty; write "true" if that is meant'
_TEXTS_KEPT = 4096

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_OPEN_QUOTE = "a quoted name must end on its line"
COMMENT = r"%.*|/\*[\s\S]*?(?:\*/|\Z)"
PREFIX_OPERATOR = (
    r"\b(dynamic|discontiguous|initialization|meta_predicate|module_transparent|multifile|public"
    r"|table|thread_initialization|thread_local|volatile)"
)
"""The words that Prolog takes for an operator if `&` or `or` follows, as in `dataset:public &`."""
# Comments, character codes, quoted text, and then the marks that the group captures.
_MARKS = re.compile(
    COMMENT
    + r"""| \b0'(?:\\.|''|.) | (?<!\w)'(?:[^'\\\n]|\\.)*'
      | "(?:[^"\\\n]|\\.)*" | ([][(){}'"])""",
    re.VERBOSE,
)


class Parsed(NamedTuple):
    """A formula and its term, whose offsets are those of `text`."""

    lines: Formula
    term: Term
    scope: Scope

    @property
    def text(self) -> str:
        return _text(self.lines)

    def locate(self, term: Term) -> Location:
        return _locate(self.lines, term.start)

    def with_term(self, term: Term) -> "Parsed":
        return self if term is self.term else Parsed(self.lines, term, scope_of(term))


class Reader:
    """Reads formulas with the operators of the libraries in `include`.

    Without a worker of the caller's, it uses one that the next session takes over.
    """

    _cache: dict[tuple[tuple[str, ...], str], tuple[Term, Scope]] = {}  # noqa: RUF012
    _lock = threading.Lock()

    def __init__(self, prolog: Prolog | None = None, include: Sequence[Path] = ()) -> None:
        self._prolog = prolog
        self.libraries = Program((Source("policy", ""),), {}, (), ())
        if include:
            with lend(prolog) as worker:
                self.libraries, found = read_program(worker, self.libraries.source, include)
            if has_errors(found):
                raise_diagnostics(found)

    def read(self, formulas: Mapping[Formula, Location]) -> dict[Formula, Parsed | Diagnostic]:
        """Reads all that is new in one request. A formula's location serves if it has no line."""
        libraries = self.libraries.texts
        texts = {formula: _text(formula) for formula in formulas}
        with self._lock:
            known = {f: self._cache.get((libraries, text)) for f, text in texts.items()}
        results: dict[Formula, Parsed | Diagnostic] = {}
        for formula in formulas:
            if cached := known[formula]:
                results[formula] = Parsed(formula, *cached)
            elif fault := _beyond_limits(formula):
                results[formula] = fault
        new = [formula for formula in formulas if formula not in results]
        for formula, items in zip(new, self._items([texts[f] for f in new]), strict=True):
            results[formula] = result = _parsed(formula, formulas[formula], items)
            if isinstance(result, Parsed):
                with self._lock:
                    if len(self._cache) >= _TEXTS_KEPT:
                        del self._cache[next(iter(self._cache))]
                    self._cache[libraries, texts[formula]] = result.term, result.scope
        return results

    def _items(self, texts: Sequence[str]) -> Any:
        if not texts:
            return []
        ended = wire.strings(f"{text}\n." for text in texts)
        try:
            with lend(self._prolog) as worker:
                return worker.ask(self.libraries.texts, "program", "goals", [ended])
        except PrologError as error:
            raise ToolError(f"SWI-Prolog failed while reading a policy: {error}") from None


def _text(formula: Formula) -> str:
    return "\n".join(line.text for line in formula)


def _locate(formula: Formula, offset: int) -> Location:
    return formula[_text(formula).count("\n", 0, offset)].location


def _beyond_limits(formula: Formula) -> Diagnostic | None:
    """Finds what the Prolog reader must not be given."""
    for line in formula:
        if not line.text.isprintable():
            return Diagnostic("this line holds a control character", line.location)
    depth = 0
    for mark, offset in _marks(_text(formula)):
        depth += (mark in "([{") - (mark in ")]}")
        if depth > MAX_DEPTH:
            message = f"brackets can nest at most {MAX_DEPTH} deep"
            return Diagnostic(message, _locate(formula, offset))
    return None


def _parsed(formula: Formula, place: Location, items: list[Any]) -> Parsed | Diagnostic:
    """`items` are what the reader made of the formula and a full stop on the next line."""
    text = _text(formula)

    def refuse(message: str, offset: int) -> Diagnostic:
        return Diagnostic(message, _locate(formula, offset))

    if not items:
        return refuse("end_of_file is not a formula", 0)
    kind, *fields = items[0]
    if kind == "error":
        if not re.sub(COMMENT, "", text).strip():
            return Diagnostic(EMPTY, place)
        message, offset = fields
        offset = len(text) - len(text[offset:].lstrip())
        return refuse(*(_unmatched(text) or (_with_advice(message, text), offset)))
    start, end = fields[-2:]
    if end <= len(text):
        return refuse("a formula has no full stop: it is only a part of a clause", end - 1)
    term = trees.read_tree(fields[0])
    if kind != "clause" or trees.read_tree(fields[1]).start != end or term.is_app("-->", 2):
        return refuse("a formula cannot define a clause", start)
    if term.end > len(text):
        return refuse("syntax error: the formula ends too soon", len(text))
    for part in term.walk() if "'" in text or '"' in text else ():
        written = text[part.start : part.end]
        if part.kind in ("atom", "str") and "\n" in written and _unmatched(written):
            return refuse(_OPEN_QUOTE, part.start)
    for goal in syntax.goals(term):
        if fault := syntax.malformed(goal):
            return refuse(fault, goal.start)
    return Parsed(formula, term, scope_of(term))


def _with_advice(message: str, text: str) -> str:
    """Adds the likely cause to a syntax error that is about an operator."""
    if "operator" not in message:
        return message
    if found := re.search(rf"{PREFIX_OPERATOR}\s*(&|(or|n?implies)\b)", re.sub(COMMENT, "", text)):
        return f"syntax error: {found[1]} is an operator in Prolog; write '{found[1]}' in quotes"
    if "operator expected" in message:
        return f"{message} If a library declares the operator, use --include"
    return message


def _marks(text: str) -> Iterator[tuple[str, int]]:
    return ((found[1], found.start()) for found in _MARKS.finditer(text) if found[1])


def _unmatched(text: str) -> tuple[str, int] | None:
    """Names the bracket or quote behind a syntax error, which Prolog would place further on."""
    opened = []
    for mark, offset in _marks(text):
        if mark == "'" and text[offset - 1 : offset].isalnum():
            return "a name cannot end in a quote; the next N is N_", offset
        if mark in "'\"":
            return _OPEN_QUOTE, offset
        if mark in _CLOSERS:
            opened.append((mark, offset))
        elif not opened or _CLOSERS[opened.pop()[0]] != mark:
            return f"this {mark} matches no opening bracket", offset
    return (f"this {opened[-1][0]} is never closed", opened[-1][1]) if opened else None
