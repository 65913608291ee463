"""Random formulas that are made true of values chosen beforehand, so each has a known solution.

A type here is "base", "int", ("list", PARTS...) or ("set", ELEMENT). Each formula has its own few
base values: atoms, integers, sets, tuples, odd constants, or a mixture of kinds.
"""

import operator
from itertools import permutations, product
from typing import NamedTuple

from generators import (
    COMPARISONS,
    FUNCTIONS,
    NO_NEGATED_FORM,
    TESTS,
    Node,
    combine,
    literal,
    variable,
)

from harness.base.values import Struct, Text, show


def f(*args):
    return Struct("f", args)


EMPTY = frozenset()
ODD = [
    (), "[]", Text("[]"), Text("{}"), EMPTY, frozenset([()]), ((),), ((), ()), "a", Text("a"), "A",
    Struct(":", ("t", "a")), "t:a", 0, -1, "0", Text("0"), 10**30, "int", "ris", "true", "k1", "?1",
    "é", "it's", f("a"), f(f("a")), f(()), f("a", "a"), ("a",), ("a", "b"), ("b", "a"),
    ("a", "b", "a"), Struct(",", (1, 2)), frozenset("a"), frozenset([("a", "b")]),
]  # fmt: skip
BASES = [
    ["a", "b"],
    ["a", "b", "c"],
    [1, 2],
    [0, 1, 2],
    [EMPTY, frozenset("a"), frozenset("ab")],
    [("a", "b"), ("b", "a")],
    [(), "a"],
    [(), ("a",), ("a", "b")],
    ["a", f("a"), f(f("a"))],
    [EMPTY, frozenset([EMPTY]), frozenset([frozenset([EMPTY])])],
]
PAIR, TRIPLE = ("list", "base", "base"), ("list", "base", "base", "base")
SET, RELATION = ("set", "base"), ("set", PAIR)
FAMILY = ("set", ("list", "base", SET))
NAMED = {"atom": "base", "int": "int", "set": SET, "rel": RELATION, "ints": ("set", "int")}
KIND_TESTS = {
    "set({})": lambda x: isinstance(x, frozenset),
    "pair({})": lambda x: isinstance(x, tuple) and len(x) == 2,
    "integer({})": lambda x: isinstance(x, int),
    "{} = []": lambda x: x == (),
    "exists(Y,{} = [Y])": lambda x: isinstance(x, tuple) and len(x) == 1,
    "exists([Y,Z],{} = [Y,Z])": lambda x: isinstance(x, tuple) and len(x) == 2,
    "exists(Y,{} = f(Y))": lambda x: isinstance(x, Struct) and (x.name, len(x.args)) == ("f", 1),
    "exists([Y,Z],{} = {{Y/Z}})": lambda x: isinstance(x, frozenset) and bool(x),
}


class Planted(NamedTuple):
    text: str
    solution: dict
    contradiction: str
    """The variables at their planted values, and the negation of one fact. It has no solution."""


class Planter:
    """Chooses values, derives sets from them, and states what is true of them all."""

    def __init__(self, random):
        self.random = random
        self.base = random.sample(ODD, 3) if random.random() < 0.3 else random.choice(BASES)
        self.types, self.values, self.locals = {}, {}, 0

    def plant(self):
        kinds = [self.about_sets, self.about_sets, self.about_permutations, self.about_one_value]
        return self.random.choice(kinds)()

    def about_permutations(self):
        """A derived set of tuples and its permutations, some of which another set holds."""
        choose = self.random.choice
        kind = choose([RELATION, RELATION, ("set", TRIPLE)])
        pins = [self.unknown(kind), self.unknown("base")]
        definitions = [self.derive(kind, [form]) for form in ("insert", "permute", "permute")]
        pin, memberships = self.collection(kind)
        return self.planted([*pins, pin], definitions, memberships)

    def about_one_value(self):
        """A short formula, whose text names a value that is most often not the planted one."""
        choose = self.random.choice
        kind = choose(["base", "base", PAIR, SET])
        pin = self.unknown(kind)
        self.base = [choose([(), (), EMPTY, ((),), *self.random.sample(ODD, 4)])]
        subject = variable("X0")
        facts = [
            combine("{} = {}", operator.eq, subject, literal(value, show(value)))
            for value in [self.value(kind) for _ in range(4)]
        ]
        facts = self.made_true([*facts[: choose([0, 4, 4])], self.constraint(self.types)])
        return Planted(" & ".join(facts), self.values, f"{pin} & neg({choose(facts)})")

    def made_true(self, facts):
        return [fact.text if fact.value(self.values) else f"neg({fact.text})" for fact in facts]

    def about_sets(self):
        choose = self.random.choice
        main = choose(["base", SET, RELATION, RELATION, RELATION, ("set", TRIPLE), FAMILY])
        pins = [self.unknown(kind) for kind in (main, choose(["base", "base", "int", SET, main]))]
        definitions = []
        if main != "base":
            definitions = [self.derive(main) for _ in range(choose([1, 2, 3]))]
        facts = [self.formula(self.types, choose([0, 0, 1, 2])) for _ in range(choose([1, 2, 3]))]
        if choose([True, True, False]):
            pin, memberships = self.collection(main)
            pins.append(pin)
            facts += [*memberships, self.formula(self.types, choose([0, 1]))]
        return self.planted(pins, definitions, facts)

    def planted(self, pins, definitions, facts):
        choose = self.random.choice
        facts = self.made_true(facts)
        parts = [*(pin for pin in pins if choose([True, False, False])), *definitions, *facts]
        if all(isinstance(value, str) for value in self.base) and choose([True, False]):
            parts.append(f"dec(X0,{self.declared(self.types['X0'])})")
        self.random.shuffle(parts)
        denial = f"neg({choose(facts)})"
        return Planted(" & ".join(parts), self.values, " & ".join([*pins, *definitions, denial]))

    def declared(self, kind):
        if kind == "base":
            return f"enum({show(tuple(self.base))})"
        parts = ",".join(map(self.declared, kind[1:]))
        return f"set({parts})" if kind[0] == "set" else f"[{parts}]"

    def name(self, kind, value):
        name = f"X{len(self.types)}"
        self.types[name], self.values[name] = kind, value
        return name

    def unknown(self, kind):
        """Adds a variable, and returns the equation that gives it its planted value."""
        value = self.value(kind)
        return f"{self.name(kind, value)} = {show(value)}"

    def value(self, kind):
        if kind in ("base", "int"):
            return self.random.choice(self.base if kind == "base" else [-1, 0, 1, 2, 3])
        if kind[0] == "list":
            return tuple(map(self.value, kind[1:]))
        return frozenset(self.value(kind[1]) for _ in range(self.random.choice([0, 1, 1, 2, 3])))

    def derive(self, kind, forms=("function", "function", "term", "insert", "permute")):
        """Adds a variable that others determine, most often the last one, and its definition."""
        last = variable([name for name, other in self.types.items() if other == kind][-1])
        form = self.random.choice(forms)
        if form == "function":
            made, kind = self.function_of(self.types, kind)
        elif form == "permute" and kind == RELATION and self.random.choice([True, False]):
            made = combine("inv({},@)", FUNCTIONS["inv"][2], last)
        else:
            term = {"term": self.term, "insert": self.insertion, "permute": self.ris}[form]
            made = term(kind, self.types, 1) if form == "term" else term(kind, self.types, last)
            made = Node(f"@ = {made.text}", made.value)
        return made.text.replace("@", self.name(kind, made.value(self.values)))

    def collection(self, kind):
        """Adds a set that holds some of the variables of a type, and the test of each for it."""
        names = [name for name, other in self.types.items() if other == kind]
        candidates = [*(self.values[name] for name in names), self.value(kind)]
        value = frozenset(x for x in candidates if self.random.choice([True, False]))
        whole = variable(self.name(("set", kind), value))
        members = [*map(variable, names), self.term(kind, self.types, 1)]
        tests = [combine("{} in {}", lambda x, a: x in a, member, whole) for member in members]
        return f"{whole.text} = {show(value)}", tests

    def term(self, kind, scope, depth=1):
        choose = self.random.choice
        named = [name for name, other in scope.items() if other == kind]
        if named and choose([True, True, False]):
            return variable(choose(named))
        if kind[0] == "list":
            parts = [self.term(part, scope, depth) for part in kind[1:]]
            return combine(f"[{','.join(['{}'] * len(parts))}]", lambda *xs: xs, *parts)
        form = choose(["written", "insert", "ris", "special"]) if depth else "written"
        if form == "written" or kind[0] != "set":
            return literal(value := self.value(kind), show(value))
        if form == "special" and kind[1] == "int":
            ends = [self.term("int", scope) for _ in range(2)]
            return combine("int({},{})", lambda m, n: frozenset(range(m, n + 1)), *ends)
        if form == "special" and kind[1][0] == "list" and len(kind[1]) == 3:
            sides = [self.term(("set", part), scope, 0) for part in kind[1][1:]]
            return combine("cp({},{})", lambda a, b: frozenset(product(a, b)), *sides)
        build = self.ris if form == "ris" else self.insertion
        return build(kind, scope, self.term(kind, scope, 0))

    def insertion(self, kind, scope, rest):
        return combine("{{{} / {}}}", lambda x, a: a | {x}, self.term(kind[1], scope, 0), rest)

    def control(self, element):
        """A control term's text, the types of its variables, and how an element binds them."""
        is_list = element[0] == "list"
        names = {self.fresh(): part for part in (element[1:] if is_list else [element])}
        text = f"[{','.join(names)}]" if is_list else next(iter(names))
        return text, names, lambda x: dict(zip(names, x if is_list else [x], strict=True))

    def fresh(self):
        self.locals += 1
        return f"V{self.locals}"

    def ris(self, kind, scope, domain):
        """Some elements of `domain`, each with its components permuted."""
        control, names, bind = self.control(kind[1])
        keeps_all = self.random.choice([True, False])
        body = literal(True, "true") if keeps_all else self.constraint(scope | names, 0)
        result = variable(control)
        if kind[1][0] == "list":
            orders = [o for o in permutations(names) if [*map(names.get, o)] == [*names.values()]]
            order = self.random.choice(orders[1:] + orders)
            result = Node(f"[{','.join(order)}]", lambda env: tuple(env[name] for name in order))

        def value(env):
            inner = (env | bind(x) for x in domain.value(env))
            return frozenset(result.value(each) for each in inner if body.value(each))

        return Node(f"ris({control} in {domain.text},[],{body.text},{result.text})", value)

    def set_type(self, scope):
        return self.random.choice([kind for kind in scope.values() if kind[0] == "set"] or [SET])

    def resolved(self, kinds, any_set):
        chosen = NAMED | {"T": any_set, "F": FAMILY if any_set == FAMILY else RELATION}
        return [chosen[kind] for kind in kinds]

    def function_of(self, scope, any_set):
        """A functional predicate with `@` for its result, and the type of that."""
        name = self.random.choice(list(FUNCTIONS))
        arguments, result, function = FUNCTIONS[name]
        *kinds, kind = self.resolved([*arguments, result], any_set)
        terms = [self.term(argument, scope) for argument in kinds]
        return combine(f"{name}({'{},' * len(kinds)}@)", function, *terms), kind

    def constraint(self, scope, depth=1):
        choose = self.random.choice
        form = choose(["equal", "equal", "member", "member", "size", "test", "kind", "number"])
        kind = self.set_type(scope)
        if form == "equal":
            kind = choose(list(scope.values()))
            sides = [self.term(kind, scope, depth) for _ in range(2)]
            return combine(*choose([("{} = {}", operator.eq), ("{} neq {}", operator.ne)]), *sides)
        if form == "member":
            parts = self.term(kind[1], scope, depth), self.term(kind, scope, depth)
            return combine("{} in {}", lambda x, a: x in a, *parts)
        if form == "size":
            parts = self.term(kind, scope, depth), self.term("int", scope)
            return combine("size({},{})", lambda a, n: len(a) == n, *parts)
        if form == "kind":
            return combine(*choose(list(KIND_TESTS.items())), self.term("base", scope))
        if form == "number":
            name = choose(list(COMPARISONS))
            sides = [self.term("int", scope) for _ in range(2)]
            return combine(f"{{}} {name} {{}}", COMPARISONS[name], *sides)
        name, (kinds, test) = choose([*TESTS.items(), *NO_NEGATED_FORM.items()])
        terms = [self.term(argument, scope, depth) for argument in self.resolved(kinds, kind)]
        return combine(f"{name}({','.join(['{}'] * len(kinds))})", test, *terms)

    def formula(self, scope, depth):
        forms = ["&", "or", "implies", "neg", "let", "let", "foreach", "exists", "fields"]
        form = self.random.choice(forms) if depth else "constraint"
        if form == "constraint":
            return self.constraint(scope)
        if form == "neg":
            return combine("neg({})", operator.not_, self.formula(scope, depth - 1))
        if form in ("foreach", "exists"):
            return self.quantifier(form, scope, depth)
        if form == "fields":
            return self.fields(scope, depth)
        if form == "let":
            made, kind = self.function_of(scope, self.set_type(scope))
            body = self.formula(scope | {(name := self.fresh()): kind}, depth - 1)
            text = f"let([{name}],{made.text.replace('@', name)},{body.text})"
            return Node(text, lambda env: body.value(env | {name: made.value(env)}))
        meaning = {"&": operator.and_, "or": operator.or_, "implies": operator.le}[form]
        sides = [self.formula(scope, depth - 1) for _ in range(2)]
        return combine(f"({{}} {form} {{}})", meaning, *sides)

    def quantifier(self, name, scope, depth):
        kind = self.set_type(scope)
        control, names, bind = self.control(kind[1])
        domain, body = self.term(kind, scope), self.formula(scope | names, depth - 1)
        over = all if name == "foreach" else any
        return Node(
            f"{name}({control} in {domain.text},{body.text})",
            lambda env: over(body.value(env | bind(x)) for x in domain.value(env)),
        )

    def fields(self, scope, depth):
        """That a base value is a pair, which it need not be, and a formula of its components."""
        control, names, bind = self.control(PAIR)
        subject, body = self.term("base", scope), self.formula(scope | names, depth - 1)

        def value(env):
            found = subject.value(env)
            return isinstance(found, tuple) and len(found) == 2 and body.value(env | bind(found))

        return Node(f"let({control},{subject.text} = {control},{body.text})", value)
