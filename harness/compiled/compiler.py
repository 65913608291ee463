"""Writes the Python function that lists the solutions of a conjunction of goals."""

from collections.abc import Callable, Collection, Iterator, Sequence, Set
from itertools import count
from typing import NamedTuple

from harness.compiled.planning import (
    Assignment,
    Interval,
    Lookup,
    choose,
    independent,
    removal,
    undetermined,
)
from harness.compiled.rewriting import normalised
from harness.compiled.source import Body, PythonModule, bundled, packed
from harness.compiled.values import Stored
from harness.logic.formulas import (
    FALSE,
    And,
    Arithmetic,
    Compound,
    Comprehension,
    Constant,
    Enumeration,
    Expr,
    Fits,
    Formula,
    Not,
    Or,
    Relation,
    Var,
    free_in,
    fresh,
)

FAILURES = (ArithmeticError, AttributeError, TypeError, ValueError)
"""What a query raises when it meets a value, or a search, that is one for the evaluator."""

_OPERATORS = {
    **{(name, 2): f"({{}} {name} {{}})" for name in "+-*"},
    **{(name, 1): f"({name}{{}})" for name in "+-"},
    ("div", 2): "({} // {})",
    ("mod", 2): "({} % {})",
    ("//", 2): "quotient({}, {})",
    ("min", 2): "min({}, {})",
    ("max", 2): "max({}, {})",
    ("abs", 1): "abs({})",
    ("size", 1): "len({})",
}


class CompiledQuery(NamedTuple):
    """A compiled conjunction."""

    run: Callable[..., Iterator[tuple[Stored, ...]]]
    """Takes a tuple for each group of known variables, and yields the results of each solution.

    A solution may come more than once.
    """
    scans: tuple[str, ...]
    """The large sets that it may go through whole."""


class QueryCompiler:
    """A compiler of queries that share their indexes. `large` are the sets of a machine."""

    def __init__(self, large: Collection[Var]) -> None:
        self._module, self._sets = PythonModule(), large
        self._large: dict[Var, str] = {}
        """The sets of the machine, and its fields and components, each with its variable's name."""
        self._small: Collection[Var] = ()
        self._scans: list[Var] = []
        self._has_budget = False

    def query(
        self,
        goals: Sequence[Formula],
        groups: Sequence[Sequence[Var]],
        results: Sequence[Expr] = (),
        small: Collection[Var] = (),
    ) -> CompiledQuery:
        """Compile goals, whose variables outside `groups` are existential. Raise NotCompiled.

        The sets in `small` are gone through before any other is looked at.
        """
        module, body = self._module, Body()
        module.begin()
        self._large = {variable: variable.name for variable in self._sets}
        self._small, self._scans, self._has_budget = small, [], False
        parameters = [f"g{number}" for number in range(len(groups))]
        for parameter, group in zip(parameters, groups, strict=True):
            body.add(f"{packed(module.names(group))} = {parameter}")
        self._solve(body, goals, {v for group in groups for v in group}, results, packed)
        if self._has_budget:
            body.add_first("budget.refill()")
        scans = dict.fromkeys(self._large[found] for found in self._scans if found in self._large)
        return CompiledQuery(module.load(module.define(parameters, body)), tuple(scans))

    def _charged(self, items: str) -> str:
        """Return the text of a loop's items, which are counted against the query's budget."""
        self._has_budget = True
        return f"budget.charged({items})"

    def _note_parts(self, pattern: Expr, whole: Var) -> None:
        """Count the variables of a pattern as large, if the value that they come from is."""
        if whole in self._large:
            self._large = dict.fromkeys(pattern.free, self._large[whole]) | self._large

    def _call(
        self, goals: Sequence[Formula], known: Set[Var], results: Sequence[Expr] | None
    ) -> str:
        """Return a call that yields the results of each solution or, with None, tests for one."""
        body, known = Body(), known & free_in([*goals, *(results or ())])
        self._solve(body, goals, known, results, bundled)
        parameters = sorted(self._module.names(known))
        return f"{self._module.define(parameters, body)}({', '.join(parameters)})"

    def _solve(
        self,
        body: Body,
        goals: Sequence[Formula],
        given: Set[Var],
        results: Sequence[Expr] | None,
        pack: Callable[[Sequence[str]], str],
    ) -> None:
        known = set(given)
        goals, values = normalised(goals, known, results or ())
        if goals == [FALSE]:
            body.add("return" if results is None else "yield from ()")
            return
        wanted = free_in(values)
        while goals:
            groups = independent(goals, known)
            for group in groups:
                unknown = free_in(group) - known
                is_last_test = results is None and group is groups[-1]
                if not unknown:
                    body.require(self._test(group[0], known))
                elif unknown.isdisjoint(wanted) and not is_last_test:
                    body.require(self._call(group, known, None))
                else:
                    continue
                goals = [goal for goal in goals if goal not in group]
            if goals:
                goals = self._advance(body, goals, known, wanted)
        if results is None:
            body.add("return True")
        elif wanted <= known:
            body.add(f"yield {pack([self._value(value, known) for value in values])}")
        else:
            raise undetermined(wanted - known)

    def _advance(
        self, body: Body, goals: list[Formula], known: set[Var], wanted: Set[Var]
    ) -> list[Formula]:
        """Write the lines that give more variables values, and return the goals that are left."""
        names = self._module.names
        match choice := choose(goals, known, self._large, self._small):
            case Interval(variable, low, high):
                limits = f"between({self._value(low, known)}, {self._value(high, known)})"
                body.loop(self._module.name(variable), self._charged(limits))
                known.add(variable)
                return goals
            case Assignment(goal, pattern, source):
                whole = pattern if isinstance(pattern, Var) else fresh(pattern)
                body.add(f"{self._module.name(whole)} = {self._value(source, known)}")
                known.add(whole)
                if isinstance(source, Var):
                    self._note_parts(pattern, source)
                rest = [other for other in goals if other is not goal]
                return [*self._match(body, pattern, whole, known), *rest]
            case Lookup():
                rest = [other for other in goals if other is not choice.goal]
                return [*self._look_up(body, choice, known, free_in(rest) | wanted), *rest]
        group = next(group for group in independent(goals, known) if choice in group)
        others = [goal for goal in group if goal is not choice]
        outputs = sorted((free_in(group) - known) & wanted, key=lambda variable: variable.number)
        cases = Body()
        for part in choice.parts:
            cases.add(f"yield from {self._call([part, *others], known, outputs)}")
        parameters = sorted(names(free_in(group) & known))
        call = f"{self._module.define(parameters, cases)}({', '.join(parameters)})"
        body.loop(bundled(names(outputs)), call)
        known.update(outputs)
        return [goal for goal in goals if goal not in group]

    def _match(self, body: Body, pattern: Expr, whole: Var, known: set[Var]) -> list[Formula]:
        """Give a pattern's variables the parts of `whole`. Return equations for its other parts."""
        if not isinstance(pattern, Compound):
            return [] if pattern is whole else [Relation("=", pattern, whole)]
        parts = []
        for arg in pattern.args:
            parts.append(arg if isinstance(arg, Var) and arg not in known else fresh(arg))
            known.add(parts[-1])
        module = self._module
        module.take_apart(body, module.name(whole), pattern.kind, module.names(parts))
        pairs = zip(pattern.args, parts, strict=True)
        return [goal for arg, part in pairs for goal in self._match(body, arg, part, known)]

    def _look_up(
        self, body: Body, lookup: Lookup, known: set[Var], needed: Set[Var]
    ) -> list[Formula]:
        """Loop over an index whose key is the known parts of a pattern.

        It returns only the parts that are needed later. Return equations for those parts that are
        not just a new variable.
        """
        index, numbers = Body(), count(1)
        keys: dict[str, str] = {}
        parts: dict[str, Expr] = {}

        def visit(pattern: Expr, place: str) -> None:
            if pattern.free <= known:
                keys[place] = self._value(pattern, known)
            elif isinstance(pattern, Compound):
                inner = [f"p{next(numbers)}" for _ in pattern.args]
                self._module.take_apart(index, place, pattern.kind, inner)
                for arg, inner_place in zip(pattern.args, inner, strict=True):
                    visit(arg, inner_place)
            else:
                parts[place] = pattern

        visit(lookup.pattern, "p0")
        targets: dict[str, Var] = {}
        equations: list[Formula] = []
        for place, part in parts.items():
            elsewhere = free_in(other for at, other in parts.items() if at != place)
            if not isinstance(part, Var) or part in targets.values():
                targets[place] = fresh(part)
                equations.append(Relation("=", part, targets[place]))
            elif part in needed or part in elsewhere:
                targets[place] = part
        index.add(f"return {bundled(list(keys))}, {bundled(list(targets))}")
        arguments = f"{self._module.define(['p0'], index)}, {bundled(list(keys.values()))}"
        items = f"{self._module.name(lookup.container)}.matches({arguments})"
        if targets and not keys and lookup.container not in self._small:
            self._scans.append(lookup.container)
            items = self._charged(items) if lookup.container in self._large else items
        elif keys and lookup.pattern.free.isdisjoint(known):  # It is a field of a record.
            self._note_parts(lookup.pattern, lookup.container)
        body.loop(bundled(self._module.names(targets.values())), items)
        known.update(targets.values())
        return equations

    def _test(self, formula: Formula, known: Set[Var]) -> str:
        """Return the condition for a formula whose variables are all known."""
        match formula:
            case And():
                parts = [self._test(part, known) for part in formula.parts]
                return f"({' and '.join(parts)})" if parts else "True"
            case Or():
                parts = [self._test(part, known) for part in formula.parts]
                return f"({' or '.join(parts)})" if parts else "False"
            case Not():
                return f"(not {self._test(formula.body, known)})"
            case Fits():
                shape = self._module.constant(formula.shape)
                return f"fits({self._value(formula.subject, known)}, {shape})"
            case Relation(operator="in", right=Var() as container):
                return f"{self._module.name(container)}.has({self._value(formula.left, known)})"
            case Relation() if normalised([formula], known)[0] == [formula]:
                operator = "==" if formula.operator == "=" else formula.operator
                left, right = self._value(formula.left, known), self._value(formula.right, known)
                return f"({left} {operator} {right})"
        return self._call([formula], known, None)

    def _value(self, expr: Expr, known: Set[Var]) -> str:
        """Return the text of an expression whose variables are all known."""
        match expr:
            case Var():
                return self._module.name(expr)
            case Constant():
                return self._module.constant(expr.value)
            case Compound():
                return self._module.compound(expr.kind, [self._value(a, known) for a in expr.args])
            case Arithmetic():
                operands = [self._value(arg, known) for arg in expr.args]
                return _OPERATORS[expr.operator, len(operands)].format(*operands)
            case Enumeration():
                elements = packed([self._value(element, known) for element in expr.elements])
                match expr.rests:
                    case [Comprehension() as rest]:
                        return self._comprehension(rest, known & rest.free, elements)
                rests = [self._value(rest, known) for rest in expr.rests]
                if len(rests) > 1:
                    large = [r for r in expr.rests if isinstance(r, Var) and r in self._large]
                    self._scans += large if len(large) > 1 else ()
                    return f"union({packed(rests)}, {elements})"
                return f"{rests[0]}.including({elements})" if rests else f"IndexedSet({elements})"
        assert isinstance(expr, Comprehension)
        return self._comprehension(expr, known & expr.free)

    def _comprehension(self, expr: Comprehension, known: Set[Var], more: str = "") -> str:
        """Return the text that builds a comprehension, with the elements in the text `more` too.

        If it keeps most of a large set, as `diff(Large,{X},_)` does, the rest is removed instead.
        """
        earlier, self._scans = self._scans, []
        text = f"IndexedSet({self._call([expr.body], known, [expr.result])})"
        text += f".including({more})" if more else ""
        if (scans := self._scans) and (found := removal(expr)):
            source, goals = found
            self._scans = []
            removed = self._call(goals, known, [expr.result])
            shorter = f"{self._value(source, known)}.replacing({removed}, {more or ()})"
            if len(self._scans) < len(scans):
                text, scans = shorter, self._scans
        self._scans = [*earlier, *scans]
        return text
