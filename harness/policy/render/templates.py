"""Runs a Jinja template in the sandbox, and collects the pieces that its call blocks declare."""

import functools
import re
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import jinja2
from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream
from jinja2.sandbox import ImmutableSandboxedEnvironment

from harness.base.errors import InputError, Location
from harness.base.resources import TEMPLATES
from harness.base.text.files import display_name, read_text
from harness.policy.pieces import ACCESSES, DeclaredVariable, Kind, Line, Piece, tidy

MAX_CHARACTERS = 1_000_000
_SHIPPED = TEMPLATES / "models"
_THEN = "\x1d"
_ORIGIN = re.compile("\x1e([^\x1e\x1f]*)\x1f(\\d+)\x1e")


class Expansion(NamedTuple):
    """The pieces that a template declares, and the template files that were read."""

    pieces: tuple[Piece, ...]
    files: tuple[Path, ...]


def is_shipped(path: Path) -> bool:
    return path.is_relative_to(_SHIPPED) and ".." not in path.parts


class _Origins(Extension):
    """A Jinja extension that marks each line with its file and number, which outlast rendering."""

    def filter_stream(self, stream: TokenStream) -> Iterable[Token]:
        for token in stream:
            if token.type == "data":
                lines = enumerate(token.value.split("\n"), token.lineno)
                marked = (f"{text}\x1e{stream.filename}\x1f{number}\x1e" for number, text in lines)
                token = Token(token.lineno, "data", "\n".join(marked))
            yield token


class _Loader(jinja2.BaseLoader):
    """A loader that looks in one folder, and then among the shipped templates.

    A shipped one has a name such as "brewer-nash/axioms.slog.j2".
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.read: dict[Path, None] = {}

    def get_source(
        self, environment: jinja2.Environment, template: str
    ) -> tuple[str, str, Callable[[], bool]]:
        relative = PurePosixPath(template)
        if not relative.is_absolute() and ".." not in relative.parts:
            for path in (self.folder / relative, _SHIPPED / relative):
                if path.is_file():
                    self.read[path] = None
                    return read_text(path), display_name(path), _up_to_date_check(path)
        raise jinja2.TemplateNotFound(template, f"there is no template {template!r} in its folder")


class _Environment(ImmutableSandboxedEnvironment):
    def join_path(self, template: str, parent: str) -> str:
        """Look for a plain name beside the including template, so a copied family uses its own."""
        return template if "/" in template else str(PurePosixPath(parent).parent / template)


def _up_to_date_check(path: Path) -> Callable[[], bool]:
    then = path.stat().st_mtime_ns
    return lambda: path.is_file() and path.stat().st_mtime_ns == then


@functools.cache
def _environment(folder: Path) -> tuple[jinja2.Environment, _Loader]:
    loader = _Loader(folder)
    environment = _Environment(
        loader=loader,
        extensions=[_Origins],
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
    return environment, loader


def expand(path: Path, context: Mapping[str, object]) -> Expansion:
    """Render a template in this process, and return its pieces. Raise InputError if it fails."""
    environment, loader = _environment(path.parent)
    collector = _Collector(Location(display_name(path)))
    try:
        rest = environment.get_template(path.name).render({**context, **collector.blocks()})
    except InputError:
        raise
    except jinja2.TemplateSyntaxError as error:
        place = Location(error.filename or display_name(path), error.lineno)
        raise InputError.at(place, f"in this template: {error.message}") from None
    except Exception as error:  # A template can make any of Python's operators fail.
        names = set(map(display_name, loader.read))
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in names]
        place = Location(frames[-1].filename, frames[-1].lineno or 0) if frames else collector.place
        cause = "it needs too much memory" if isinstance(error, MemoryError) else error
        raise InputError.at(place, f"in this template: {cause}") from None
    for line in collector.lines(rest):
        if not line.is_comment:
            raise InputError.at(line.location, "{log} text must be inside a {% call %} block")
    return Expansion(tuple(collector.pieces), tuple(loader.read))


class _Collector:
    """The pieces that one template has declared so far, by its call blocks."""

    def __init__(self, place: Location) -> None:
        self.place = place
        self.pieces: list[Piece] = []
        self.size = 0

    def blocks(self) -> dict[str, object]:
        """Return what a template can call, as closures so that it cannot reach the collector."""

        def plain(kind: Kind) -> Callable[..., str]:
            return lambda name, *, caller: self.add(kind, name, caller())

        def request(*, caller: Callable[[], str]) -> str:
            return self.add("request", "request", caller())

        def rule(
            name: str,
            access: str,
            always: bool = False,
            arguments: object = None,
            *,
            caller: Callable[[], str],
        ) -> str:
            if access not in ACCESSES:
                raise ValueError(f"the access of a rule is one of {', '.join(ACCESSES)}")
            if not isinstance(arguments := arguments or {}, dict):
                raise ValueError('`arguments` gives names their types, as {"Boss": "subject"} does')
            typed = [(_unmarked(key), _unmarked(kind)) for key, kind in arguments.items()]
            return self.add("operation", name, caller(), str(access), bool(always), arguments=typed)

        def theorem(name: str, assuming: Sequence[str] = (), *, caller: Callable[[], str]) -> str:
            if isinstance(assuming, str):
                raise ValueError("`assuming` is a list of names")
            return self.add("theorem", name, caller(), assuming=tuple(map(_unmarked, assuming)))

        kinds: tuple[Kind, ...] = ("axiom", "invariant", "initial", "predicate")
        others = {"request": request, "rule": rule, "theorem": theorem, "then": _THEN}
        return {**{kind: plain(kind) for kind in kinds}, **others}

    def add(
        self,
        kind: Kind,
        name: object,
        body: str,
        access: str = "none",
        always: bool = False,
        assuming: tuple[str, ...] = (),
        arguments: Sequence[tuple[str, str]] = (),
    ) -> str:
        """Collect the piece of one call block, whose leading comments are its description."""
        guard, _, effect = body.partition(_THEN) if kind == "operation" else (body, "", "")
        lines = tidy(self.lines(guard))
        start = next((i for i, line in enumerate(lines) if not line.is_comment), len(lines))
        about = "\n".join(line.text.lstrip("% ") for line in lines[:start])
        place = lines[0].location if lines else self.place
        formulas = tidy(lines[start:]), tidy(self.lines(effect))
        piece = Piece(kind, _unmarked(name), place, about, *formulas, access, always, assuming)
        declared = tuple(DeclaredVariable(*argument, place) for argument in arguments)
        self.pieces.append(piece._replace(arguments=declared))
        return ""

    def lines(self, text: str) -> list[Line]:
        """Split rendered text into lines, each with the location that `_Origins` marked it with."""
        lines, place = [], self.place
        for marked in text.split("\n"):
            if origin := _ORIGIN.search(marked):
                place = Location(origin[1], int(origin[2]))
            lines.append(Line(_unmarked(marked), place, place.file.startswith(str(_SHIPPED))))
            self.size += len(lines[-1].text) + 1
            if self.size > MAX_CHARACTERS:
                message = f"this template gives more than {MAX_CHARACTERS:,} characters"
                raise InputError.at(place, message)
        return lines


def _unmarked(text: object) -> str:
    return _ORIGIN.sub("", str(text))
