"""Finds the goal that a clash of types comes from, so that one mistake gives one error.

Inference merges types, so one wrong goal shows as clashes at other places, and as declarations that
seem not to fit. Call those *complaints*. This module infers the types again with parts of the text
left out. It finds a smallest set of parts that has a complaint, and blames that one of them without
which the whole text has the fewest.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from harness.base.errors import Diagnostic
from harness.base.faults import contained
from harness.logic.declared import SPELLING, describe
from harness.logic.problem import Problem
from harness.logic.types import Kind, Place
from harness.spec.excerpts import Excerpts
from harness.spec.machine import Machine, Program
from harness.spec.terms import Term, app, var

_CLASH = "type clash"
_IGNORED = re.compile(r"the declared type (?P<type>.*?) is ignored: .*? (?P<but>(is|can) .*)", re.S)
"""Matches the warning of declared.py. `but` is its reason, without the subject."""
_MAX_MISTAKES = 10
_MAX_TYPES = 300_000  # In all inferences together. Past it, the complaints stay as they are.
_MAX_QUOTED = 60
_CONFUSED = {
    "=\\=": "neq", "=:=": "=", "is": "=", "=<": "subset", "<": "ssubset", "in": "subset",
    "subset": "in",
}  # fmt: skip
"""For some constraints of two arguments, the one for other types that may have been meant."""


class _TooCostly(Exception):
    """The search has inferred as many types as it may."""


class _Inference(NamedTuple):
    """The complaints about a text, and the problems whose types they are about."""

    complaints: list[Diagnostic]
    problems: list[Problem]

    @property
    def is_fatal(self) -> bool:
        return any(complaint.severity == "error" for complaint in self.complaints)

    @property
    def clash(self) -> list[tuple[Kind, Place]]:
        """Two kinds that one type mixes, each with the place that it comes from."""
        roots = (root for problem in self.problems for root in problem.types.roots())
        mixed = [root for root in roots if len(root.places) > 1 and root.demands]
        return list((mixed[0].places | mixed[0].demands).items())[:2] if mixed else []


def blame(machine: Machine, diagnostics: Sequence[Diagnostic]) -> list[Diagnostic]:
    """Return the diagnostics of type inference, with one error in place of a goal's complaints."""
    if not any(map(_is_complaint, diagnostics)):
        return list(diagnostics)
    errors, warnings = contained(_Search(machine).mistakes, lambda _: ([], []))
    others = [d for d in diagnostics if not (_is_complaint(d) or d.message.startswith(_CLASH))]
    lines = {d.location[:2] for d in others if d.location and d.severity == "error"}
    blamed = [e for e in errors if e.location and e.location[:2] not in lines]
    found = [*others, *blamed, *warnings] if errors else list(diagnostics)
    if machine.program.source.is_rendered and all(d.severity != "error" for d in found):
        # Worlds are read by a policy's types, so no proof may rest on others.
        retyping = (d for d in diagnostics if _is_complaint(d) and SPELLING not in d.message)
        return [*found, *map(_as_error, retyping)]
    return found


def _as_error(ignored: Diagnostic) -> Diagnostic:
    message = _IGNORED.sub(r"type clash: a value declared \g<type> \g<but>", ignored.message)
    return Diagnostic(message, ignored.location)


def _is_complaint(diagnostic: Diagnostic) -> bool:
    if diagnostic.severity == "error":
        return diagnostic.message.startswith(_CLASH)
    return bool(_IGNORED.match(diagnostic.message))


class _Search:
    """The search for the parts of one machine's text that are to blame."""

    def __init__(self, machine: Machine) -> None:
        self._machine, self._source = machine, machine.program.source
        self._excerpts = Excerpts(machine)
        self._types = 0

    def mistakes(self) -> tuple[list[Diagnostic], list[Diagnostic]]:
        """Return an error for each goal that is to blame, and the complaints that are left."""
        kept, errors = list(self._excerpts.parts), []
        declarations = []
        for _ in range(_MAX_MISTAKES):
            whole = self._infer(kept)
            if not whole.complaints:
                break
            core = self._core(kept, fatal=whole.is_fatal)
            if not core:
                break
            conflict = self._infer(core)
            culprit, left, repairs = self._culprit(core, kept, conflict)
            if not (whole.is_fatal or self._source.is_rendered) and left >= len(whole.complaints):
                break
            kept.remove(culprit)
            if self._excerpts.declares(culprit):
                declarations.append(culprit)
            else:
                errors.append(self._error(culprit, conflict, repairs))
        return errors, self._infer(kept + declarations).complaints if errors else []

    def _core(self, parts: list[Term], *, fatal: bool) -> list[Term]:
        """Return a smallest set of parts that has a complaint, or with `fatal` an error."""

        def conflicts(kept: list[Term]) -> bool:
            inference = self._infer(kept)
            return inference.is_fatal if fatal else bool(inference.complaints)

        return _minimal(parts, conflicts)

    def _culprit(
        self, core: list[Term], kept: list[Term], conflict: _Inference
    ) -> tuple[Term, int, list[str]]:
        """Return the part to blame, the number of complaints without it, and its `_repairs`."""
        left = {
            part: len(self._infer([other for other in kept if other is not part]).complaints)
            for part in [part for part in core if self._is_users_goal(part)] or core
        }
        fewest = min(left.values())
        repairs = {p: self._repairs(p, core, kept, fewest) for p in left if left[p] == fewest}
        places = [place for _, place in conflict.clash]

        def suspicion(part: Term) -> tuple[bool, ...]:
            # {log} trusts the signatures of a text that has them all, and so does this.
            doubted = part.name == "dec" or (
                part.name != "def_type" and not self._excerpts.is_fully_typed
            )
            declares = self._excerpts.declares(part)
            return (
                bool(repairs[part]),
                declares and doubted,
                not declares,
                any(self._is_within(place, part) for place in places),
            )

        culprit = max(repairs, key=lambda part: (suspicion(part), part.start))
        return culprit, fewest, repairs[culprit]

    def _is_users_goal(self, part: Term) -> bool:
        """Say whether a part is a goal that the author of a policy wrote, and not its family."""
        is_users = self._source.line(part.start) in self._source.origins
        return is_users and not self._excerpts.declares(part)

    def _repairs(self, goal: Term, core: list[Term], kept: list[Term], left: int) -> list[str]:
        """Suggest each small change of a goal that helps as much as leaving the goal out."""
        return [
            question
            for changed, question in self._changes(goal)
            if not self._infer(core, changed).complaints
            and len(self._infer(kept, changed).complaints) <= left
        ]

    def _changes(self, goal: Term) -> Iterator[tuple[Term, str]]:
        """Yield what a goal may have been meant as, each with the question that suggests it."""
        if len(goal.args) == 2 and goal.name in _CONFUSED and not self._excerpts.is_range(goal):
            meant = _CONFUSED[goal.name]
            yield goal._replace(name=meant), f"did you mean `{meant}` for `{goal.name}`?"
        is_call = self._source.text.startswith(f"{goal.name}(", goal.start)
        if not is_call or self._excerpts.declares(goal):
            return
        named_alike = {
            index
            for head, _ in self._machine.program.definitions(goal.key)
            for index, formal in enumerate(head.args)
            if goal.args[index].is_named("var", formal.name)
        }
        for first, second in combinations(range(len(goal.args)), 2):
            if not {first, second} <= named_alike:
                args = list(goal.args)
                args[first], args[second] = args[second], args[first]
                question = f"are arguments {first + 1} and {second + 1} swapped?"
                yield goal._replace(args=tuple(args)), question

    def _error(self, goal: Term, conflict: _Inference, repairs: list[str]) -> Diagnostic:
        location = self._source.locate(goal.start)
        complaint = min(conflict.complaints, key=lambda found: found.severity)
        if ignored := _IGNORED.match(complaint.message):
            but = ignored["but"]
            if but.endswith(own := f"at {location}"):
                but = but.removesuffix(own) + "here"
            place = complaint.location
            is_written = place and not (
                self._source.is_rendered and place.file == self._source.name
            )
            cause = f"a value declared {ignored['type']}{f' at {place}' * bool(is_written)} {but}"
        elif all(self._is_within(at, goal) for _, at in conflict.clash):
            cause = " meets ".join(describe(kind) for kind, _ in conflict.clash)
        else:
            sides = sorted(conflict.clash, key=lambda side: not self._is_within(side[1], goal))
            cause = " meets ".join(
                f"{describe(kind)} {'here' if self._is_within(at, goal) else f'from {at.location}'}"
                for kind, at in sides
            )
        text = " ".join(self._source.text[goal.start : goal.end].split())
        quoted = text if len(text) <= _MAX_QUOTED else text[:_MAX_QUOTED] + "..."
        hint = f"; {repairs[0]}" if len(repairs) == 1 else ""
        is_tolerated = ignored and SPELLING in cause  # A bare constant has a clear meaning.
        message = f"{_CLASH} in `{quoted}`: {cause}{hint}"
        return Diagnostic(message, location, "warning" if is_tolerated else "error")

    def _is_within(self, place: Place, part: Term) -> bool:
        return place.source is self._source and part.start <= place.offset < part.end

    def _infer(self, kept: Collection[Term], changed: Term | None = None) -> _Inference:
        """Infer the types of the text that has only the parts `kept`, one of them `changed`."""
        if self._types > _MAX_TYPES:
            raise _TooCostly
        problems = self._problems(self._excerpts.program(kept, changed))
        found = [diagnostic for problem in problems for diagnostic in problem.close()]
        self._types += sum(len(problem.types.roots()) for problem in problems)
        return _Inference(list(dict.fromkeys(filter(_is_complaint, found))), problems)

    def _problems(self, program: Program) -> list[Problem]:
        """Lower the machine's parts together, and each predicate that they reach by itself.

        So a mistake inside a predicate does not go away with a call of it.
        """
        machine = self._machine
        main = Problem.of_machine(machine, program)
        initial = [machine.initial] if machine.initial else []
        parts = (*machine.operations, *machine.axioms, *machine.invariants, *initial)
        for part in parts:
            main.add(part.head, part.name)
        alone, heads = Problem(program), {part.head.key for part in parts}
        for name, arity in self._excerpts.reached:
            if (name, arity) not in heads:
                alone.add(
                    app(name, *(var(f"argument {n + 1}") for n in range(arity))), f"{name}/{arity}"
                )
        return [main, alone]


def _minimal(parts: list[Term], conflicts: Callable[[list[Term]], bool]) -> list[Term]:
    """Return some of the parts that conflict, and no longer do if any one is left out."""
    core: list[Term] = []
    while parts and not conflicts(core):
        low, high = 0, len(parts) - 1  # Find the shortest prefix that conflicts with the core.
        while low < high:
            middle = (low + high) // 2
            if conflicts(core + parts[: middle + 1]):
                high = middle
            else:
                low = middle + 1
        core.append(parts[low])
        parts = parts[:low]
    return core
