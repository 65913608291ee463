"""Reads and compiles the hand-written files that every certificate is built on."""

import shutil
import tempfile
import threading
import time
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from harness.base import resources
from harness.base.errors import Location
from harness.base.process.parallel import in_background
from harness.coq.compiler import CoqCompiler, find_compiler, scratch_folder
from harness.coq.driver import TIMEOUT
from harness.coq.expected import expected_modules
from harness.coq.source import first_unproved, read_pinned

LISTING = Path(__file__).with_name("library.toml")


class CoqRejected(Exception):
    """Coq, or the check of a fingerprint, has turned a file down. The message says why."""


class LibraryFile(NamedTuple):
    """A file of the library, as it was read."""

    name: str
    features: frozenset[str]
    """A certificate has this file if it has all of these: `integers`, `rows`."""
    is_pinned: bool
    path: Path
    text: str
    code: str
    """The text without its comments."""
    fault: str

    @property
    def is_imported(self) -> bool:
        """Whether generated files see its names. They do not see those of the paper's proofs."""
        return self.path.parent.name == "certificate"


class Library:
    """The library, compiled in a scratch folder as it is needed. Threads may share it.

    Use it in a `with` block.
    """

    def __init__(self, folder: Path = resources.COQ) -> None:
        of_paper = {module.name: module.fingerprint for module in expected_modules(extended=False)}
        self._files = [
            _read(
                folder
                / ("" if entry["name"] in of_paper else "certificate")
                / f"{entry['name']}.v",
                entry.get("features", ()),
                entry.get("fingerprint") or of_paper.get(entry["name"], ""),
            )
            for entry in tomllib.loads(LISTING.read_text(encoding="utf-8"))["files"]
        ]
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._compiler: CoqCompiler | None = None
        self._compiled: set[str] = set()
        self._lock, self._is_closed = threading.Lock(), False

    def __enter__(self) -> "Library":
        return self

    def __exit__(self, *exception: object) -> None:
        self._is_closed = True
        if self._scratch:
            self._scratch.cleanup()

    def files(self, features: Collection[str]) -> list[LibraryFile]:
        return [file for file in self._files if file.features.issubset(features)]

    def start(self, features: Collection[str]) -> None:
        """Start compiling these files on another thread. `install` reports any failure."""
        in_background(lambda: self._compile(features))

    def install(self, features: Collection[str], folder: Path) -> CoqCompiler:
        """Put the compiled files into a folder, and return the compiler that made them.

        Raise CoqRejected, ToolError, ChildTimeout or OSError if they cannot be had.
        """
        compiler, scratch = self._compile(features)
        for file in self.files(features):
            shutil.copy(scratch / f"{file.name}.vo", folder)
        return compiler

    def _compile(self, features: Collection[str]) -> tuple[CoqCompiler, Path]:
        deadline = time.monotonic() + TIMEOUT
        with self._lock:
            self._compiler = self._compiler or find_compiler()
            self._scratch = self._scratch or scratch_folder()
            scratch = Path(self._scratch.name)
            for file in self.files(features):
                if file.fault:
                    raise CoqRejected(file.fault)
                if file.name not in self._compiled and not self._is_closed:
                    (path := scratch / file.path.name).write_text(file.text, encoding="utf-8")
                    if found := self._compiler.compile(path, deadline - time.monotonic()):
                        raise CoqRejected(f"{Location(path.name, found.line)}: {found.message}")
                    self._compiled.add(file.name)
            return self._compiler, scratch


def _read(path: Path, features: Collection[str], pinned: str) -> LibraryFile:
    text, code, fault = read_pinned(path, pinned)
    if not fault and (unproved := first_unproved(code)):
        fault = f"{Location(path.name, unproved[1])}: `{unproved[0]}` is not allowed"
    return LibraryFile(path.stem, frozenset(features), bool(pinned), path, text, code, fault)
