"""Parses a policy's formulas with the Prolog reader, and checks that each stays in its clause.

A formula is accepted only if it reads, all of it and by itself, as one term that is no clause.
"""

import re
import threading
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from harness.base.errors import Diagnostic, Location, ToolError
from harness.policy.pieces import Formula
from harness.prolog import wire
from harness.prolog.worker import Prolog, PrologError, lend
from harness.spec import syntax
from harness.spec.loading import has_errors, raise_diagnostics
from harness.spec.machine import Program, Source
from harness.spec.reading import lone_term, read_program
from harness.spec.scope import Scope, scope_of
from harness.spec.terms import Term

MAX_DEPTH = 100
EMPTY = 'this formula is empty; write "true" if that is meant'
_CACHE_SIZE = 4096

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_OPEN_QUOTE = "a quoted name must end on its line"
COMMENT = r"%.*|/\*[\s\S]*?(?:\*/|\Z)"
PREFIX_OPERATOR = (
    r"\b(dynamic|discontiguous|initialization|meta_predicate|module_transparent|multifile|public"
    r"|table|thread_initialization|thread_local|volatile)"
)
"""The words that Prolog takes for an operator if `&` or `or` follows, as in `dataset:public &`."""
# Comments, character codes, quoted text, and then the delimiters that the group captures.
_DELIMITERS = re.compile(
    COMMENT
    + r"""| \b0'(?:\\.|''|.) | (?<!\w)'(?:[^'\\\n]|\\.)*'
      | "(?:[^"\\\n]|\\.)*" | ([][(){}'"])""",
    re.VERBOSE,
)


class Parsed(NamedTuple):
    """A parsed formula: its lines, its term, and how its variables are bound.

    The offsets in the term are those of `text`.
    """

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


class FormulaReader:
    """A caching parser of formulas, which knows the operators of the libraries in `include`.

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
        """Parse each formula, or say what is wrong with it. Ask Prolog once for all new ones.

        The location given for a formula is used if it has no line to point at.
        """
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
        for formula, items in zip(new, self._ask_reader([texts[f] for f in new]), strict=True):
            results[formula] = result = _check_reply(formula, formulas[formula], items)
            if isinstance(result, Parsed):
                with self._lock:
                    if len(self._cache) >= _CACHE_SIZE:
                        del self._cache[next(iter(self._cache))]
                    self._cache[libraries, texts[formula]] = result.term, result.scope
        return results

    def _ask_reader(self, texts: Sequence[str]) -> Any:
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
    """Report what the Prolog reader must not be given: control characters, or deep nesting."""
    for line in formula:
        if not line.text.isprintable():
            from harness.base.text.characters import advice

            first = next(character for character in line.text if not character.isprintable())
            what = advice(first) or f"a control character (U+{ord(first):04X})"
            return Diagnostic(f"this line holds {what}", line.location)
    depth = 0
    for delimiter, offset in _delimiters(_text(formula)):
        depth += (delimiter in "([{") - (delimiter in ")]}")
        if depth > MAX_DEPTH:
            message = f"brackets can nest at most {MAX_DEPTH} deep"
            return Diagnostic(message, _locate(formula, offset))
    return None


def _check_reply(formula: Formula, place: Location, items: list[Any]) -> Parsed | Diagnostic:
    """Return the parsed formula if the reader found just one term in it, or else say why not.

    `items` are what the reader made of the formula and a full stop on the next line.
    """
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
    *_, start, end = fields
    if end <= len(text):
        return refuse("a formula has no full stop: it is only a part of a clause", end - 1)
    term = lone_term(*fields) if kind == "clause" else None
    if term is None or term.is_app("-->", 2):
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
    """Add the likely cause to a syntax error that is about an operator."""
    if "operator" not in message:
        return message
    if found := re.search(rf"{PREFIX_OPERATOR}\s*(&|(or|n?implies)\b)", re.sub(COMMENT, "", text)):
        return f"syntax error: {found[1]} is an operator in Prolog; write '{found[1]}' in quotes"
    if "operator expected" in message:
        return f"{message} If a library declares the operator, use --include"
    return message


def _delimiters(text: str) -> Iterator[tuple[str, int]]:
    """Yield each bracket and unpaired quote outside comments and quoted text, with its offset."""
    return ((found[1], found.start()) for found in _DELIMITERS.finditer(text) if found[1])


def _unmatched(text: str) -> tuple[str, int] | None:
    """Find the bracket or quote behind a syntax error, which Prolog would place further on.

    Return a message and its offset, or None if all of them match.
    """
    opened = []
    for delimiter, offset in _delimiters(text):
        if delimiter == "'" and text[offset - 1 : offset].isalnum():
            return "a name cannot end in a quote; the next N is N_", offset
        if delimiter in "'\"":
            return _OPEN_QUOTE, offset
        if delimiter in _CLOSERS:
            opened.append(offset)
        elif not opened or _CLOSERS[text[opened.pop()]] != delimiter:
            return f"this {delimiter} matches no opening bracket", offset
    return (f"this {text[opened[-1]]} is never closed", opened[-1]) if opened else None
