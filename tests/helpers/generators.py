"""Random {log} formulas and machines, each with its meaning as a Python function.

The meanings are a third account of the language, apart from the encoder's and the evaluator's.
"""

import operator
import os
from collections.abc import Callable
from itertools import combinations, product
from random import Random
from typing import NamedTuple

EXAMPLES = int(os.environ.get("HARNESS_EXAMPLES", "150"))
"""How many inputs a property test tries."""


def seeded(count):
    """A source of random choices for each of `count` inputs, the same in every run."""
    return [Random(seed) for seed in range(max(count, 1))]


def subsets(items):
    return [frozenset(c) for size in range(len(items) + 1) for c in combinations(items, size)]


ATOMS = ["a", "b"]
DOMAINS = {
    "atom": [*ATOMS, "c"],
    "int": [-2, -1, 0, 1, 2, 3],
    "set": subsets([*ATOMS, "c"]),
    "ints": subsets([0, 1, 2]),
    "rel": subsets(list(product(ATOMS, ATOMS))),
    "family": subsets([("a", frozenset()), ("a", frozenset("a")), ("b", frozenset("ab"))]),
}
VARIABLES = {
    "X": "atom", "Y": "atom", "M": "int", "N": "int", "A": "set", "B": "set", "C": "set",
    "P": "ints", "R": "rel", "S": "rel", "G": "family",
}  # fmt: skip
ELEMENTS = {"set": ["atom"], "ints": ["int"], "rel": ["atom", "atom"], "family": ["atom", "set"]}


class Node(NamedTuple):
    text: str
    value: Callable


def dom(r):
    return frozenset(x for x, _ in r)


def ran(r):
    return frozenset(y for _, y in r)


def is_function(r):
    return len(dom(r)) == len(r)


def kept(r, test):
    return frozenset(pair for pair in r if test(*pair))


# name: (argument types, result type, function). T is any type of set, and F any of relation.
FUNCTIONS = {
    "un": (["T", "T"], "T", operator.or_),
    "inters": (["T", "T"], "T", operator.and_),
    "diff": (["T", "T"], "T", operator.sub),
    "size": (["T"], "int", len),
    "dom": (["F"], "set", dom),
    "ran": (["rel"], "set", ran),
    "inv": (["rel"], "rel", lambda r: frozenset((y, x) for x, y in r)),
    "id": (["set"], "rel", lambda a: frozenset((x, x) for x in a)),
    "comp": (
        ["rel", "F"],
        "F",
        lambda r, s: frozenset((x, z) for x, y in r for w, z in s if y == w),
    ),
    "dres": (["set", "F"], "F", lambda a, r: kept(r, lambda x, _: x in a)),
    "dares": (["set", "F"], "F", lambda a, r: kept(r, lambda x, _: x not in a)),
    "rres": (["rel", "set"], "rel", lambda r, a: kept(r, lambda _, y: y in a)),
    "rares": (["rel", "set"], "rel", lambda r, a: kept(r, lambda _, y: y not in a)),
    "rimg": (["rel", "set"], "set", lambda r, a: ran(kept(r, lambda x, _: x in a))),
    "oplus": (["F", "F"], "F", lambda r, s: kept(r, lambda x, _: x not in dom(s)) | s),
}
TESTS = {
    "subset": (["T", "T"], operator.le),
    "disj": (["T", "T"], frozenset.isdisjoint),
    "pfun": (["F"], is_function),
    "apply": (["rel", "atom", "atom"], lambda f, x, y: is_function(f) and (x, y) in f),
}
NO_NEGATED_FORM = {
    "ssubset": (["T", "T"], operator.lt),
    "sdiff": (["T", "T", "T"], lambda a, b, c: a ^ b == c),
    "applyTo": (["rel", "atom", "atom"], lambda r, x, y: {q for p, q in r if p == x} == {y}),
    "smin": (["ints", "int"], lambda p, n: bool(p) and min(p) == n),
    "smax": (["ints", "int"], lambda p, n: bool(p) and max(p) == n),
}
COMPARISONS = {"<": operator.lt, "=<": operator.le, ">": operator.gt, ">=": operator.ge}
ARITHMETIC = {"+": operator.add, "-": operator.sub}
BY_CONSTANT = {"*": operator.mul, "div": operator.floordiv, "mod": operator.mod}


def combine(template, function, *parts):
    text = template.format(*(part.text for part in parts))
    return Node(text, lambda env: function(*(part.value(env) for part in parts)))


def literal(value, text=None):
    return Node(text or str(value), lambda env: value)


def variable(name):
    return Node(name, lambda env: env[name])


class Generator:
    """`choose` picks one item of a list. `scope` gives the type of each variable in sight."""

    def __init__(self, choose):
        self.choose = choose
        self.locals = 0

    def scope(self, count=3):
        names = [self.choose(list(VARIABLES)) for _ in range(count)]
        return {name: VARIABLES[name] for name in names}

    def term(self, kind, scope, depth=1):
        named = [variable(name) for name, other in scope.items() if other == kind]
        if named and self.choose([True, True, True, False]):
            return self.choose(named)
        if kind in ("atom", "int"):
            return literal(self.choose(ATOMS if kind == "atom" else [0, 1, 2]))
        form = self.choose(["empty", "one", "insert", "special"] if depth else ["empty", "one"])
        if form == "empty":
            return literal(frozenset(), "{}")
        if form == "special" and kind == "rel":
            sides = [self.term("set", scope, 0) for _ in range(2)]
            return combine("cp({},{})", lambda a, b: frozenset(product(a, b)), *sides)
        if form == "special" and kind == "ints":
            ends = [self.term("int", scope) for _ in range(2)]
            return combine("int({},{})", lambda m, n: frozenset(range(m, n + 1)), *ends)
        if form == "special":
            return self.ris(kind, scope)
        element = self.element(kind, scope)
        if form == "one":
            return combine("{{{}}}", lambda x: frozenset([x]), element)
        return combine("{{{} / {}}}", lambda x, a: a | {x}, element, self.term(kind, scope, 0))

    def element(self, kind, scope):
        parts = [self.term(part, scope, 0) for part in ELEMENTS[kind]]
        return parts[0] if len(parts) == 1 else combine("[{},{}]", lambda x, y: (x, y), *parts)

    def fresh(self):
        self.locals += 1
        return f"V{self.locals}"

    def control(self, kind):
        """The text of a control term, the types of its variables, and how an element binds them."""
        names = {self.fresh(): part for part in ELEMENTS[kind]}
        if len(names) == 1:
            return next(iter(names)), names, lambda x: dict.fromkeys(names, x)
        return f"[{','.join(names)}]", names, lambda x: dict(zip(names, x, strict=True))

    def ris(self, kind, scope):
        control, names, bind = self.control(kind)
        domain, body = self.term(kind, scope, 0), self.constraint(scope | names, 0)
        return Node(
            f"ris({control} in {domain.text}, {body.text})",
            lambda env: frozenset(x for x in domain.value(env) if body.value(env | bind(x))),
        )

    def set_kind(self, scope, kinds=tuple(ELEMENTS)):
        return self.choose([kind for kind in scope.values() if kind in kinds] or list(kinds[:1]))

    def resolved(self, kinds, scope):
        chosen = {"T": self.set_kind(scope), "F": self.set_kind(scope, ("rel", "family"))}
        return [chosen.get(kind, kind) for kind in kinds]

    def expression(self, scope):
        left = self.term("int", scope)
        if self.choose([True, False]):
            name = self.choose(list(ARITHMETIC))
            return combine(f"{{}} {name} {{}}", ARITHMETIC[name], left, self.term("int", scope))
        name, number = self.choose(list(BY_CONSTANT)), self.choose([2, 3, -2])
        return combine(f"{{}} {name} ({number})", lambda x: BY_CONSTANT[name](x, number), left)

    def call(self, name, kinds, test, scope, depth):
        template = f"{name}({','.join(['{}'] * len(kinds))})"
        args = [self.term(kind, scope, depth) for kind in self.resolved(kinds, scope)]
        return combine(template, test, *args)

    def constraint(self, scope, depth=1):
        form = self.choose(["equal", "member", "function", "function", "test", "plain", "number"])
        positive = self.choose([True, False])
        if form == "equal":
            kind = self.choose(list(scope.values()))
            sides = [self.term(kind, scope, depth) for _ in range(2)]
            template = "{} = {}" if positive else "{} neq {}"
            return combine(template, lambda x, y: (x == y) == positive, *sides)
        if form == "member":
            kind = self.set_kind(scope)
            parts = self.element(kind, scope), self.term(kind, scope, depth)
            template = "{} in {}" if positive else "{} nin {}"
            return combine(template, lambda x, a: (x in a) == positive, *parts)
        if form == "number":
            name = self.choose([*COMPARISONS, "is"])
            sides = self.term("int", scope), self.expression(scope)
            return combine(f"{{}} {name} {{}}", COMPARISONS.get(name, operator.eq), *sides)
        if form == "plain":
            name = self.choose(list(NO_NEGATED_FORM))
            return self.call(name, *NO_NEGATED_FORM[name], scope, depth)
        name = self.choose(list(TESTS if form == "test" else FUNCTIONS))
        if form == "test":
            kinds, test = TESTS[name]
        else:
            arguments, result, function = FUNCTIONS[name]
            kinds, test = [*arguments, result], lambda *args: function(*args[:-1]) == args[-1]
        written = name if positive else f"n{name}"
        return self.call(written, kinds, lambda *args: test(*args) == positive, scope, depth)

    def function_of(self, scope, target):
        """A functional predicate that gives `target`: its text, its value, and the value's type."""
        name = self.choose(list(FUNCTIONS))
        arguments, result, function = FUNCTIONS[name]
        *kinds, kind = self.resolved([*arguments, result], scope)
        template = f"{name}({'{},' * len(kinds)}{target})"
        return combine(template, function, *(self.term(k, scope) for k in kinds)), kind

    def formula(self, scope, depth=2):
        forms = ["constraint", "&", "&", "or", "implies", "neg", "quantifier", "let"]
        form = self.choose(forms) if depth else "constraint"
        if form == "constraint":
            return self.constraint(scope)
        if form == "neg":
            return combine("neg({})", operator.not_, self.formula(scope, depth - 1))
        if form == "let":
            name = self.fresh()
            value, kind = self.function_of(scope, name)
            body = self.formula(scope | {name: kind}, depth - 1)
            text = f"let([{name}], {value.text}, {body.text})"
            return Node(text, lambda env: body.value(env | {name: value.value(env)}))
        if form == "quantifier":
            return self.quantifier(scope, depth)
        meaning = {"&": operator.and_, "or": operator.or_, "implies": operator.le}[form]
        sides = [self.formula(scope, depth - 1) for _ in range(2)]
        return combine(f"({{}} {form} {{}})", meaning, *sides)

    def quantifier(self, scope, depth):
        name = self.choose(["foreach", "exists", "nforeach", "nexists"])
        kind = self.set_kind(scope)
        control, names, bind = self.control(kind)
        domain, body = self.term(kind, scope), self.formula(scope | names, depth - 1)
        over = all if name.endswith("foreach") else any

        def value(env):
            found = over(body.value(env | bind(x)) for x in domain.value(env))
            return found != name.startswith("n")

        return Node(f"{name}({control} in {domain.text}, {body.text})", value)

    def goal(self):
        """A conjunction, as about half of those have no solution, and its variables."""
        scope = self.scope()
        parts = [self.formula(scope) for _ in range(self.choose([1, 2, 3]))]
        return combine(" & ".join(["{}"] * len(parts)), lambda *xs: all(xs), *parts), scope

    def machine(self):
        state = self.scope(2)
        state = {name: kind for name, kind in state.items() if kind != "atom"} or {"A": "set"}
        start = {name: 0 if kind == "int" else frozenset() for name, kind in state.items()}
        invariants = {f"inv{i}": self.invariant(state, start) for i in range(2)}
        operations = {f"op{i}": self.operation(state) for i in range(2)}
        return Machine(state, start, invariants, operations)

    def invariant(self, state, start):
        """One that holds at the start, so that lemmas can lean on it, and not in every state."""
        formula = self.formula(state, 1)
        while len(set(map(formula.value, assignments(state)))) < 2:
            formula = self.formula(state, 1)
        return formula if formula.value(start) else combine("neg({})", operator.not_, formula)

    def operation(self, state):
        scope = state | {"In": "atom"}
        target = self.choose(list(state))
        effect, kind = self.function_of(scope, f"{target}_")
        if kind != state[target]:
            number = state[target] == "int"
            value = self.expression(scope) if number else self.term(state[target], scope)
            effect = Node(f"{target}_ {'is' if number else '='} {value.text}", value.value)
        return Operation(self.formula(scope, self.choose([0, 0, 1])), target, effect)


class Operation(NamedTuple):
    guard: Node
    target: str
    effect: Node

    def successors(self, state):
        for argument in DOMAINS["atom"]:
            if self.guard.value(env := state | {"In": argument}):
                yield state | {self.target: self.effect.value(env)}


class Machine(NamedTuple):
    state: dict
    start: dict
    invariants: dict
    operations: dict

    @property
    def text(self):
        names = ",".join(self.state)
        start = " & ".join(f"{name} = {'0' if v == 0 else '{}'}" for name, v in self.start.items())
        lines = [f"variables([{names}])."]
        for name, formula in self.invariants.items():
            lines.append(f"invariant({name}).\n{name}({names}) :- {formula.text}.")
        lines.append(f"initial(init).\ninit({names}) :- {start}.")
        for name, (guard, target, effect) in self.operations.items():
            head = f"{name}({names},In,{target}_)"
            lines.append(f"operation({name}).\n{head} :- {guard.text} & {effect.text}.")
        return "\n".join(lines) + "\n"


def assignments(scope):
    for values in product(*(DOMAINS[kind] for kind in scope.values())):
        yield dict(zip(scope, values, strict=True))


def is_well_typed(values, scope):
    """{log} is untyped, so a witness need not be. The meanings here are only for those that are."""

    def fits(value, kind):
        if kind not in ELEMENTS:
            return isinstance(value, str if kind == "atom" else int)
        parts = ELEMENTS[kind]
        rows = [(x,) if len(parts) == 1 else x for x in value] if type(value) is frozenset else [""]
        return all(type(row) is tuple and all(map(fits, row, parts)) for row in rows)

    return all(fits(values[name], kind) for name, kind in scope.items() if name in values)
