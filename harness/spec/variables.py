"""Finds the misuses of variables that let a machine's claims hold for the wrong reason."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations

from harness.base.errors import Diagnostic
from harness.spec import syntax
from harness.spec.machine import Clause, Key, Part, Program
from harness.spec.scope import Misuse, clashes, rebindings, scope_of, shared_locals
from harness.spec.terms import Term
from harness.spec.unconstrained import UnconstrainedLocals, shared_anonymous_variables

_UPDATES = {(name, 3) for name in ("un", "diff", "oplus", "dares", "rares")}


def check_variables(
    program: Program,
    roles: Mapping[str, Sequence[Part]],
    reached: Collection[Key],
    variables: Sequence[str],
    parameters: Sequence[str],
) -> Iterator[Diagnostic]:
    """Check the variables of each clause that a VC reaches, and of the rest of the main text.

    A clause that no VC reaches and that calls an operation or the initial state is a scenario, and
    is left out.
    """
    machine = {*parameters, *variables, *(f"{name}_" for name in variables)}
    steps = {part.head.key for role in ("initial", "operation") for part in roles.get(role, ())}
    negated = {part.clauses[-1].head.key for part in roles.get("theorem", ())}
    unconstrained = UnconstrainedLocals(program.definitions)
    for key, clauses in program.predicates.items():
        for clause in clauses if key not in syntax.SUPPORTED else ():
            own = clause.source is program.source
            if key not in reached and not own:
                continue
            calls = [goal for goal in syntax.goals(clause.body) if goal.key in program.predicates]
            if key not in reached and any(call.key in steps for call in calls):
                continue
            misuses = list(_swapped_arguments(program, calls, machine))
            if not clause.source.is_rendered:
                misuses += _check_clause(
                    clause, machine, unconstrained, own=own, negated=key in negated
                )
            for misuse in misuses:
                yield Diagnostic(
                    misuse.message, clause.source.locate(misuse.variable.start), "warning"
                )
    for role in ("axiom", "invariant", "initial"):
        for part in roles.get(role, ()):
            for variable in _repeated_arguments(part.head):
                message = f"{variable.name} is in the head of {part.name} more than once"
                yield Diagnostic(message, part.location, "warning")
    for part in roles.get("operation", ()):
        yield from _misplaced_repeats(part, variables, parameters)
        yield from _inconsistent_repeats(part, variables)
        yield from _lost_updates(program, part, variables, machine)


def _check_clause(
    clause: Clause,
    machine: set[str],
    unconstrained: UnconstrainedLocals,
    *,
    own: bool,
    negated: bool,
) -> list[Misuse]:
    """Find the misuses of variables in one clause.

    `own` says that the clause is in the main text. `negated` says that it is a negated theorem,
    where a local only strengthens the claim.
    """
    head, scope = set(clause.head.variables()), scope_of(clause.body)
    found = [] if negated else list(unconstrained.find(clause.body, scope, head))
    # A library's author does not know the machine, so its locals may have the same names.
    suspect = machine if own else {n for n in machine if n.endswith("_")}
    suspect = suspect | machine.intersection(misuse.variable.name for misuse in found)
    not_in_head = [
        Misuse(v, f"{v.name} is not in the head of {clause.head.name}, so there it is a mere local")
        for v in scope.free
        if v.name in suspect and v.name not in head and (head or not negated)
    ]
    first: dict[str, Misuse] = {}
    certain = [misuse for misuse in found if misuse.certain]
    shared = *shared_locals(scope, head), *found, *shared_anonymous_variables(scope)
    for misuse in (*not_in_head, *clashes(scope, head), *certain, *shared):
        first.setdefault(misuse.variable.name, misuse)
    return [*first.values(), *unconstrained.find_parameters(scope), *rebindings(scope)]


def _swapped_arguments(
    program: Program, calls: Sequence[Term], machine: set[str]
) -> Iterator[Misuse]:
    """Find each call that swaps the machine's variables, as `p(B,A)` does for a head `p(A,B)`."""
    moved: dict[Key, list[Misuse]] = {}
    in_order = set()
    for call in calls:
        head = program.predicates[call.key][0].head
        pairs = [
            (formal.name, given)
            for formal, given in zip(head.args, call.args, strict=True)
            if formal.kind == given.kind == "var" and {formal.name, given.name} <= machine
        ]
        wrong = {formal: given for formal, given in pairs if formal != given.name}
        if not wrong:
            in_order.add(call.key)  # Beside this call, one with them swapped is deliberate.
        elif len(wrong) > 1 and wrong.keys() == {given.name for given in wrong.values()}:
            names = " and ".join(wrong)
            message = f"this call has {names} in each other's places: the head is {head}"
            moved.setdefault(call.key, []).append(Misuse(next(iter(wrong.values())), message))
    return (misuse for key, misuses in moved.items() if key not in in_order for misuse in misuses)


def _repeated_arguments(head: Term) -> list[Term]:
    names = [arg.name for arg in head.args]
    return [arg for index, arg in enumerate(head.args) if arg.name in names[:index]]


def _misplaced_repeats(
    operation: Part, variables: Sequence[str], parameters: Sequence[str]
) -> Iterator[Diagnostic]:
    """Report a repeated variable in an operation's head that seems to be another's new value.

    A repeated state variable means that the operation does not change it. So `swap(A,B,B,A)` does
    not swap the two, though it seems to.
    """
    names = [arg.name for arg in operation.head.args]
    before = [name for name in dict.fromkeys(names) if name in variables]
    later = [
        (name.removesuffix("_"), not name.endswith("_"))
        for index, name in enumerate(names)
        if name.removesuffix("_") in before and (name.endswith("_") or name in names[:index])
    ]

    def report(cause: str, name: str, value: str, *, certain: bool) -> Diagnostic:
        message = (
            f"{operation.name} has {cause}, but a repeated variable means that it does not change; "
            f"for a change, put {name}_ in the head and {name}_ = {value} in the body"
        )
        return Diagnostic(message, operation.location, "error" if certain else "warning")

    counts = Counter(name for name, _ in later)
    # A further place is an output.
    once = [(name, repeated) for name, repeated in later if counts[name] == 1]
    for (first, repeated), (second, too) in combinations(once, 2):
        if (repeated or too) and before.index(first) > before.index(second):
            cause = f"{first} and {second} in each other's places"
            name, value = (second, first) if repeated else (first, second)
            yield report(cause, name, value, certain=repeated and too)
            return
    extra = [name for name in before if counts[name] > 1]
    extra += [name for name in parameters if names.count(name) > 1]
    if extra and (without_after_state := [name for name in before if name not in counts]):
        cause = f"{extra[0]} in what may be the place of {without_after_state[0]}_"
        yield report(cause, without_after_state[0], extra[0], certain=False)


def _inconsistent_repeats(operation: Part, variables: Sequence[str]) -> Iterator[Diagnostic]:
    """Report each clause that seems to change a state variable that another clause repeats.

    If one clause repeats a state variable and none has its after-state, none can change it.
    """
    names = [arg.name for arg in operation.head.args]
    for index, name in enumerate(names):
        if name in variables and (first := names.index(name)) < index:
            for clause in operation.clauses:
                old, new = (str(clause.head.args[place]) for place in (first, index))
                if old != new:
                    message = (
                        f"another clause of {operation.name} repeats {name}, so this one cannot "
                        f"change it; write {name}_ for {new}"
                    )
                    yield Diagnostic(message, clause.location, "warning")


def _lost_updates(
    program: Program, operation: Part, variables: Sequence[str], machine: set[str]
) -> Iterator[Diagnostic]:
    """Report the goals that seem to change a state variable whose after-state the head lacks."""
    head = operation.head.variables()
    kept = [name for name in variables if name in head and f"{name}_" not in head]
    outputs = set(head) - machine
    for clause in operation.clauses:
        for goal in syntax.goals(clause.body):
            for name in kept:
                if result := _new_value(program, goal, name, outputs):
                    message = (
                        f"{operation.name} does not change {name}: "
                        f"for its next value, write {name}_ in place of this {result.name}"
                    )
                    yield Diagnostic(message, clause.source.locate(result.start), "warning")


def _new_value(program: Program, goal: Term, name: str, outputs: set[str]) -> Term | None:
    """Return the variable that a goal seems to take for the next value of the variable `name`."""
    args = goal.args
    if goal.key in _UPDATES:
        shapes = [(args[-1], args[:-1])]
    elif goal.key in (("=", 2), ("is", 2)):
        shapes = [(result, value.args) for result, value in (args, args[::-1])]
    else:
        for formal, _ in program.definitions(goal.key)[:1]:
            given = {str(place): arg for place, arg in zip(formal.args, args, strict=True)}
            if str(given.get(name)) == name and str(given.get(f"{name}_")) in outputs:
                return given[f"{name}_"]
        return None
    renewed = re.compile(rf"(New|Next|_){name}|{name}_?(\d|[Nn]ew|[Nn]ext)")
    for result, parts in shapes:
        if result.kind == "var" and any(name in part.variables() for part in parts):
            # `un(A,B,A)` is a way to say that B is a subset of A.
            is_test = goal.key in _UPDATES and all(part.kind == "var" for part in parts)
            if result.name == name and not is_test:
                return result
            if result.name in outputs and renewed.fullmatch(result.name):
                return result
    return None
