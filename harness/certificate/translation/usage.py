"""Works out how clauses use their variables, where that decides whether Coq's reading is {log}'s.

An *expression* is a term such as `N + 1`. Only `is` and the comparisons evaluate one. A *kind test*
is a constraint such as `set(X)`, which asks what kind of value something is.
"""

from collections.abc import Collection, Iterator, Sequence

from harness.certificate.translation.signatures import KIND_TESTS
from harness.certificate.translation.unification import OPERATORS, Untranslatable
from harness.spec import syntax
from harness.spec.machine import Clause, Key, Predicates
from harness.spec.scope import occurrences, scope_of
from harness.spec.terms import Term, app, join

DIVISIONS = {"div": "Z.div", "mod": "Z.modulo", "//": "Z.quot"}
_DENIED_ARGUMENT = {"neg": 0, "implies": 0, "nimplies": 1}
_FUNCTIONAL = """
    un inters diff sdiff size smin smax dom ran inv id comp dres dares rres rares rimg oplus apply
    applyTo dompf comppf drespf
""".split()


class Usage:
    """The uses of variables in the predicates of one program."""

    def __init__(self, predicates: Predicates, declared: Collection[Key]) -> None:
        """`declared` has the predicates whose types are declared."""
        self._predicates, self._declared = predicates, declared
        self._evaluated: dict[tuple[Key, int], bool] = {}

    def evaluates(self, key: Key, index: int) -> bool:
        """Return whether a predicate evaluates an argument, and does nothing else with it.

        The value of an expression may then be passed in its place.
        """
        if (key, index) not in self._evaluated:
            self._evaluated[key, index] = False  # That is the answer to a recursive call.
            counts = [
                self._evaluations(formal.name, [self.body(clause)])
                if (formal := clause.head.args[index]).kind == "var"
                and _uses(formal.name, clause.head) == 1
                else None
                for clause in self._predicates.get(key, ())
            ]
            self._evaluated[key, index] = None not in counts and any(counts)
        return self._evaluated[key, index]

    def body(self, clause: Clause) -> Term:
        """Return a body with `K is N + 1` for `K = N + 1`, if the new local K is only evaluated."""
        goals, body = clause.body.operands("&"), clause.body
        for index, goal in reversed(list(enumerate(goals))):
            for name, value in (goal.args, goal.args[::-1]) if goal.is_app("=", 2) else ():
                if name.kind == "var" and is_total_expression(value):
                    earlier = (clause.head, value, *goals[:index])
                    is_new = not any(_uses(name.name, term) for term in earlier)
                    if is_new and self._evaluations(name.name, goals[index + 1 :]):
                        goals[index] = app("is", name, value)
                        body = join("&", goals)
        return body

    def refuse_denied_kinds(self, formula: Term) -> None:
        """Raise Untranslatable if a formula can hold because a value fails a kind test.

        In Coq no value fails one, as each has its type. That is right only if the type is declared.
        """
        pending, seen = [(formula, False, "")], set()
        for whole, is_denied, where in pending:
            typed = scope_of(whole).typed
            for goal, sign in _signed_goals(whole, is_denied):
                is_test = goal.key in syntax.POSITIVE and goal.name in KIND_TESTS
                if is_test and sign and not typed.issuperset(goal.variables()):
                    raise Untranslatable(
                        f"{goal} could be false only of a value of another type, "
                        f"and no type is declared{where}"
                    )
                if goal.key not in self._declared and (goal.key, sign) not in seen:
                    seen.add((goal.key, sign))
                    pending += [
                        (clause.body, sign, f", in {goal.name} ({clause.location})")
                        for clause in self._predicates.get(goal.key, ())
                        if goal.key not in syntax.SUPPORTED
                    ]

    def _evaluations(self, name: str, terms: Sequence[Term]) -> int | None:
        """Count the places where a variable is evaluated. Return None if it has any other use."""
        evaluated = sum(
            _uses(name, arg)
            for term in terms
            for goal in syntax.goals(term)
            for index, arg in enumerate(goal.args)
            if (arg.kind == "var" or is_expression(arg)) and self._is_evaluated(goal, index)
        )
        return evaluated if evaluated == sum(_uses(name, term) for term in terms) else None

    def _is_evaluated(self, goal: Term, index: int) -> bool:
        if goal.key in syntax.SUPPORTED:
            return goal.key in syntax.COMPARISONS or (goal.name, index) == ("is", 1)
        arg = goal.args[index]
        return (arg.kind == "var" or is_total_expression(arg)) and self.evaluates(goal.key, index)


def is_expression(term: Term) -> bool:
    return term.kind == "app" and term.key in OPERATORS


def may_divide_by_zero(term: Term) -> bool:
    """Return whether a term is a division, by anything but a numeral other than zero."""
    if not is_expression(term) or term.name not in DIVISIONS:
        return False
    return term.args[1].kind != "int" or not int(term.args[1].name)


def is_total_expression(term: Term) -> bool:
    """Return whether a term is an expression that has a value for all integers."""
    return is_expression(term) and not any(map(may_divide_by_zero, term.walk()))


def is_finite(ris: syntax.Binder) -> bool:
    """Return whether a `ris` surely allows each parameter of its result finitely many values."""
    unknown = {variable.name for term in ris.locals for variable in occurrences(term)}
    links = [link for goal in ris.body.operands("&") for link in _determined(goal)]
    for _ in links:
        for output, inputs in links:
            if all(unknown.isdisjoint(term.variables()) for term in inputs):
                unknown.difference_update(_matched(output))
    return ris.result is not None and unknown.isdisjoint(ris.result.variables())


def _determined(goal: Term) -> Iterator[tuple[Term, Sequence[Term]]]:
    """Yield each argument that has finitely many values once some others are known, with those."""
    if goal.key in (("=", 2), ("is", 2), ("in", 2)):
        yield goal.args[0], goal.args[1:]
    if goal.key in syntax.POSITIVE and goal.name in ("=", *_FUNCTIONAL):
        yield goal.args[-1], goal.args[:-1]


def _matched(pattern: Term) -> list[str]:
    if pattern.kind == "list":
        return [name for part in pattern.args for name in _matched(part)]
    return [pattern.name] if pattern.kind == "var" else []


def _uses(name: str, term: Term) -> int:
    """Count the occurrences of a variable, but for those in a `dec`."""
    declared = (goal.args[0] for goal in syntax.goals(term) if goal.is_app("dec", 2))
    own, *others = ([v.name for v in occurrences(t)].count(name) for t in (term, *declared))
    return own - sum(others)


def _signed_goals(formula: Term, is_denied: bool) -> Iterator[tuple[Term, bool]]:
    """Yield each constraint and call, and whether it is negated. One in a `ris` counts as both.

    >>> [(str(g), sign) for g, sign in _signed_goals(app("implies", app("p"), app("q")), False)]
    [('p', True), ('q', False)]
    """
    sets = (syntax.binder(term) for term in formula.walk() if term.is_named("app", "ris"))
    pending = [(ris.body, sign) for ris in sets if ris for sign in (False, True)]
    pending.append((formula, is_denied))
    for goal, sign in pending:
        if goal.key in syntax.CONNECTIVES:
            denied = _DENIED_ARGUMENT.get(goal.name)
            pending += [(arg, sign != (index == denied)) for index, arg in enumerate(goal.args)]
        elif goal.key == ("delay", 2):
            pending.append((goal.args[0], sign))
        elif parts := syntax.binder(goal):
            pending.append((parts.body, sign != (goal.name in ("nforeach", "nexists"))))
        else:
            yield goal, sign
