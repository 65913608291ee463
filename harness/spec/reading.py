"""Reads a text, and the libraries it uses, into a program."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from harness.base.errors import Diagnostic, InputError, Location, ToolError
from harness.prolog import wire
from harness.prolog.worker import Prolog, PrologError
from harness.spec import trees
from harness.spec.machine import Clause, Directive, Goal, Key, Program, Source

MAX_LIBRARIES = 64
MAX_NESTING = 200  # As in reader.pl.
STANDARD_LIBRARY = "setloglib.slog"


def read_program(
    prolog: Prolog, source: Source, include: Sequence[Path] = ()
) -> tuple[Program, list[Diagnostic]]:
    """The program, and what is wrong with its syntax. `include` has files and folders."""
    folders = [path for path in include if path.is_dir()]
    known = {path.resolve(): Source.read(path) for path in include if not path.is_dir()}
    sources = [*known.values(), source]
    while True:
        program, diagnostics = _read(prolog, sources)
        for directive in program.directives:
            if (name := library_name(directive)) is None:
                continue
            path = _find(name, directive.source, folders, known)
            if path is None:
                message = f"cannot find the library {name}; give its file or folder with --include"
                place = directive.source.locate(directive.start)
                optional = name == STANDARD_LIBRARY
                diagnostics.append(Diagnostic(message, place, "warning" if optional else "error"))
            elif path.resolve() not in known:
                library = known[path.resolve()] = Source.read(path)
                if library.text != source.text:
                    sources.insert(sources.index(directive.source), library)
        if len(sources) > MAX_LIBRARIES:
            message = f"this uses more libraries than the limit of {MAX_LIBRARIES}"
            raise InputError.at(Location(source.name), message)
        if len(sources) == len(program.sources):
            return program, diagnostics


def library_name(directive: Directive) -> str | None:
    """The file that a directive loads, if loading one is what it does."""
    goal = directive.goal
    if goal.key == ("consult_lib", 0):
        return STANDARD_LIBRARY
    loads = goal.key in (("consult", 1), ("consult", 2), ("add_lib", 1))
    return goal.args[0].name if loads and goal.args[0].kind in ("atom", "str") else None


def _find(name: str, user: Source, folders: list[Path], known: dict[Path, Source]) -> Path | None:
    for path in known:
        if path.name == name:
            return path
    for folder in (*([user.folder] if user.folder else []), *folders):
        for suffix in ("", ".slog", ".pl"):
            try:
                if (path := folder / (name + suffix)).is_file():
                    return path
            except (OSError, ValueError):
                continue
    return None


def _read(prolog: Prolog, sources: list[Source]) -> tuple[Program, list[Diagnostic]]:
    try:
        read = prolog.load([source.text for source in sources])
    except PrologError as error:
        raise _unreadable(sources, error) from None
    predicates: dict[Key, list[Clause]] = {}
    declarations, directives, diagnostics = [], [], []
    for source, items in zip(sources, read, strict=True):
        for kind, *fields in items:
            if kind == "error":
                diagnostics.append(_syntax_error(source, *fields))
            elif kind == "directive":
                directives.append(Directive(trees.read_tree(fields[0]), source, *fields[1:]))
            else:
                head, body = map(trees.read_tree, fields[:2])
                clause = Clause(head, body, source, *fields[2:])
                if kind == "declaration":
                    declarations.append(clause)
                else:
                    predicates.setdefault(head.key, []).append(clause)
    frozen = {key: tuple(clauses) for key, clauses in predicates.items()}
    return Program(tuple(sources), frozen, tuple(declarations), tuple(directives)), diagnostics


def _unreadable(sources: Sequence[Source], error: PrologError) -> Exception:
    """Prolog's reader crashes on brackets that nest by the thousand, before it can refuse them."""
    for source in sources:
        depth = 0
        for offset, character in enumerate(source.text):
            depth += (character in "([{") - (character in ")]}")
            if depth > MAX_NESTING:
                message = f"this term nests deeper than the limit of {MAX_NESTING} levels"
                return InputError.at(source.locate(offset), message)
    return ToolError(f"SWI-Prolog failed while reading {sources[-1].name}: {error}")


def _syntax_error(source: Source, message: str, offset: int) -> Diagnostic:
    rest = source.text[offset:]
    skipped = len(rest) - len(rest.lstrip()) if rest.strip() else 0
    return Diagnostic(message, source.locate(min(offset + skipped, len(source.text.rstrip()))))


def read_goals(
    prolog: Prolog, program: Program, sources: Sequence[Source]
) -> Iterator[Goal | Diagnostic]:
    """The one goal in each source, whose full stop is optional, or why it cannot be read."""
    texts = wire.strings(source.text + "\n." for source in sources)
    try:
        read = prolog.ask(program.texts, "program", "goals", [texts])
    except PrologError as error:
        raise _unreadable(sources, error) from None
    for source, ((kind, *fields), *rest) in zip(sources, read, strict=True):
        # A goal that has its own full stop leaves the added one over, as a last error.
        extra = [item for item in rest if item[0] != "error" or item[2] < len(source.text.rstrip())]
        if kind == "error":
            yield _syntax_error(source, *fields)
        elif extra or kind != "clause" or trees.read_tree(fields[1]).start != fields[3]:
            yield Diagnostic("this is not one goal", source.locate(0))
        else:
            yield Goal(trees.read_tree(fields[0]), source)
