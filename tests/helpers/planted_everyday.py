"""More formulas with a planted solution: on records, sizes, recursion, expressions and intervals.

They call the predicates of engine/everyday.slog.
"""

import operator

from generators import COMPARISONS, FUNCTIONS, Node, combine, literal, variable
from planted import FAMILY, RELATION, SET, Planter

from harness.base.values import show

INTS = ("set", "int")
LONG = 10**6
FIELDS = {"cars": SET, "count": "int", "bays": RELATION, "owner": "base"}


def reachable(relation, start):
    found = {y for x, y in relation if x == start}
    for _ in relation:
        found |= {y for x, y in relation if x in found}
    return found


def is_even(n):
    return n >= 0 and n % 2 == 0


class EverydayPlanter(Planter):
    TOPICS = (
        "record",
        "set_pattern",
        "shared_local",
        "size",
        "recursion",
        "expression",
        "interval",
    )

    def plant(self, topic):
        """A formula with a few facts of one topic, about some unknowns."""
        if topic == "size":
            self.base = self.random.choice([["a", "b"], ["a", "b", "c"], [0, 1, 2]])
        kinds = {
            "record": ["base", "int", SET, RELATION],
            "set_pattern": ["base", SET, RELATION],
            "shared_local": [SET, RELATION, INTS],
            "size": [self.random.choice([FAMILY, RELATION]), "base", "base", SET, SET],
            "recursion": ["int", "int", INTS, ("set", ("list", "int", "int"))],
            "expression": ["int", "int"],
            "interval": ["int", INTS],
        }[topic]
        pins = [self.unknown(kind) for kind in kinds]
        definitions = []
        if topic == "record":
            pins.append(self.unknown_record())
        if topic == "size":
            definitions = [self.derive(kinds[0], ["insert", "function"])]
        facts = [getattr(self, topic)(self.types) for _ in range(self.random.choice([2, 3, 4]))]
        return self.planted(pins, definitions, facts)

    def unknown_record(self):
        """Adds a record, which now and then lacks a field, has one twice, or has a strange one."""
        self.labels = self.random.sample(list(FIELDS), self.random.choice([2, 3]))
        pairs = [(label, self.value(FIELDS[label])) for label in self.labels]
        extra = self.random.choice(self.labels)
        flaws = [pairs[1:], [*pairs, (extra, self.value(FIELDS[extra]))], [*pairs, ("other", 1)]]
        value = frozenset(self.random.choice([pairs] * 4 + flaws))
        return f"{self.name(('record',), value)} = {show(value)}"

    def record(self, scope):
        whole = variable(next(name for name, kind in scope.items() if kind == ("record",)))
        scope = {name: kind for name, kind in scope.items() if kind != ("record",)}
        form = self.random.choice(["whole", "whole", "rest", "member", "written", "apply"])
        if form == "written":
            parts = [self.term(FIELDS[label], scope, 0) for label in self.labels]
            template = ",".join(f"[{label},{{}}]" for label in self.labels)
            return combine(
                f"{{}} = {{{{{template}}}}}",
                lambda s, *values: s == set(zip(self.labels, values, strict=True)),
                whole,
                *parts,
            )
        labels = self.labels if form == "whole" else [self.random.choice(self.labels)]
        names = {self.fresh(): label for label in labels}
        body = self.constraint(scope | {name: FIELDS[label] for name, label in names.items()}, 0)
        fields = ",".join(f"[{label},{name}]" for name, label in names.items())
        pattern = {
            "whole": f"{whole.text} = {{{fields}}}",
            "rest": f"exists(R,{whole.text} = {{{fields} / R}})",
            "member": f"{fields} in {whole.text}",
            "apply": f"applyTo({whole.text},{fields[1:-1]})",
        }[form]

        def value(env):
            pairs = whole.value(env)
            if form == "whole":
                found = dict(pairs)
                fits = len(pairs) == len(labels) and found.keys() == set(labels)
                return fits and body.value(env | {n: found[label] for n, label in names.items()})
            images = [y for x, y in pairs if x == labels[0]]
            images = [] if form == "apply" and len(images) > 1 else images
            return any(body.value(env | dict.fromkeys(names, image)) for image in images)

        return Node(f"exists([{','.join(names)}],{pattern} & {body.text})", value)

    def set_pattern(self, scope):
        """That a set is `{X / R}`, where `R` may hold `X` again, and a fact about the two."""
        kind = self.random.choice([SET, RELATION])
        (control, names, bind), rest = self.control(kind[1]), self.fresh()
        whole, body = self.term(kind, scope), self.constraint(scope | names | {rest: kind}, 0)

        def value(env):
            found = whole.value(env)
            splits = ((x, left) for x in found for left in (found, found - {x}))
            return any(body.value(env | bind(x) | {rest: left}) for x, left in splits)

        bound = ",".join([*names, rest])
        return Node(f"exists([{bound}],{whole.text} = {{{control} / {rest}}} & {body.text})", value)

    def shared_local(self, scope):
        """That one value does for every element of a set."""
        x, y = self.fresh(), self.fresh()
        z, limit = self.fresh(), self.random.choice([-1, 0, 1])
        above = f"{x} > {limit} implies {y} is {x} mod 2"
        below = f"{x} > {limit} or {z} = {x}"
        cases = [
            (f"{y} is {x} mod 2", lambda a: len({n % 2 for n in a}) < 2),
            (above, lambda a: len({n % 2 for n in a if n > limit}) < 2),
            (
                f"({above}) & ({below})",
                lambda a: len({n % 2 for n in a if n > limit}) < 2 > sum(n <= limit for n in a),
            ),
            (f"{y} = {x} or {z} = {x}", lambda a: len(a) <= 2),
        ]
        if self.random.random() < 0.7:
            body, holds = self.random.choice(cases)
            text = f"exists([{y},{z}],foreach({x} in {{}},{body}))"
            return combine(text, holds, self.term(INTS, scope))
        return combine(
            f"exists({y},foreach({x} in {{}},[{x},{y}] in {{}}))",
            lambda a, r: not a or any(all((k, image) in r for k in a) for _, image in r),
            self.term(SET, scope),
            self.term(RELATION, scope),
        )

    def size(self, scope):
        """A bound on the size of one set, or on that of the set of each key."""
        choose = self.random.choice
        main = choose([kind for kind in scope.values() if kind in (FAMILY, RELATION)])
        control, names, bind = self.control(choose([main[1], "base"]))
        domain = self.term(SET if len(names) == 1 else main, scope, 0)
        each = choose([True, True, False])
        made = self.sized_set(main, scope | names if each else scope, names if each else scope)
        name, limit = choose(list(COMPARISONS)), choose([0, 1, 2, 3])
        result, size = self.fresh(), self.fresh()
        functions = f"{made.text.replace('@', result)} & size({result},{size})"
        test = f"{size} {name} {limit}"

        def holds(env):
            return COMPARISONS[name](len(made.value(env)), limit)

        if not each:
            return Node(f"let([{result},{size}],{functions},{test})", holds)
        return Node(
            f"foreach({control} in {domain.text},[{result},{size}],{test},{functions})",
            lambda env: all(holds(env | bind(x)) for x in domain.value(env)),
        )

    def sized_set(self, main, scope, preferred):
        """A functional predicate with `@` for its result, which most often uses `preferred`."""
        choose = self.random.choice
        key = combine("{{{}}}", lambda x: frozenset([x]), self.term("base", preferred, 0))
        one, other = self.term(SET, scope | preferred, 0), choose([key, self.term(SET, scope)])
        if SET in preferred.values():
            one = self.term(SET, preferred, 0)
        cases = [("un", one, other), ("diff", one, other), ("inters", one, other)]
        cases += [(name, key, self.term(main, scope)) for name in ("dres", "dres", "dares")]
        if main == RELATION:
            cases += [("rimg", self.term(main, scope), key)] * 2
        name, *args = choose(cases)
        return combine(f"{name}({{}},{{}},@)", FUNCTIONS[name][2], *args)

    def recursion(self, scope):
        choose = self.random.choice
        number, numbers = self.term("int", scope), self.term(INTS, scope)
        form = choose(["even", "losing", "count", "total", "path", "each", "ris", "down"])
        if form in ("even", "losing"):
            return combine(f"{form}({{}})", is_even, number)
        if form == "down":
            return combine("down({})", lambda n: n >= 0, number)
        if form in ("count", "total"):
            measure = len if form == "count" else sum
            return combine(f"{form}({{}},{{}})", lambda a, n: measure(a) == n, numbers, number)
        x = self.fresh()
        if form == "each":
            return combine(
                f"foreach({x} in {{}},even({x}))", lambda a: all(map(is_even, a)), numbers
            )
        if form == "ris":
            text = f"{{}} in ris({x} in {{}},neg(even({x})))"
            return combine(text, lambda n, a: n in a and not is_even(n), number, numbers)
        edges = self.term(("set", ("list", "int", "int")), scope, 0)
        return combine(
            f"path(ris([{x},W] in {{}},{x} < W),{{}},{{}})",  # With a cycle, it would not end.
            lambda r, m, n: n in reachable({(a, b) for a, b in r if a < b}, m),
            edges,
            number,
            self.term("int", scope),
        )

    def expression(self, scope):
        choose = self.random.choice
        operators = {"+": operator.add, "-": operator.sub, "max": max}
        name = choose(list(operators))
        operands = [self.term("int", scope) for _ in range(3)]
        passed = combine(f"{name}({{}},{{}})", operators[name], *operands[:2])
        return choose(
            [
                combine("within({})", lambda k: 0 <= k <= 4, passed),
                combine("quadruple({},{})", lambda k, r: r == 4 * k, passed, operands[2]),
                combine("affordable({},3)", lambda k: 3 * k <= 10, passed),
                combine("nonzero({})", lambda k: True, passed),
                combine(
                    "within({} div {})", lambda m, n: n != 0 and 0 <= m // n <= 4, *operands[:2]
                ),
            ]
        )

    def interval(self, scope):
        choose = self.random.choice
        low = self.term("int", scope)
        span = combine(f"int({{}},{LONG})", lambda m: range(m, LONG + 1), low)
        other = combine(f"int({{}},{LONG})", lambda m: range(m, LONG + 1), self.term("int", scope))
        edge = literal(frozenset([end := LONG + choose([0, 1])]), f"{{{end}}}")
        numbers, part = choose([self.term(INTS, scope), edge]), self.term(INTS, scope, 0)
        return choose(
            [
                combine("{} in {}", lambda n, i: n in i, self.term("int", scope), span),
                combine("subset({},{})", lambda a, i: all(n in i for n in a), numbers, span),
                combine("subset({},{})", lambda i, j: i.start >= j.start, span, other),
                combine("{} = {}", operator.eq, span, choose([other, numbers])),
                combine("disj({},{})", lambda a, i: all(n not in i for n in a), numbers, span),
                combine(f"size({{}},{LONG})", lambda i: len(i) == LONG, span),
                combine("smin({},{})", lambda i, n: i.start == n, span, self.term("int", scope)),
                combine(
                    "diff({},{},{})",
                    lambda a, i, b: b == {n for n in a if n not in i},
                    numbers,
                    span,
                    part,
                ),
            ]
        )
