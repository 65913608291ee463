"""Gives a branch the lemmas that are costly to use, once nothing else closes it."""

from collections.abc import Iterator
from itertools import combinations, permutations

from harness.certificate.tableau.arithmetic import fixed_value, is_constant
from harness.certificate.tableau.branch import Branch
from harness.certificate.tableau.terms import INT, CoqTerm, empty, number

_OF_RELATIONS = {"dom": ("card_dom", "card_function"), "ran": ("card_ran",), "inv": ("card_inv",)}
_MOST_CONSTANTS = 8
"""The size of the largest enumeration that the sets of its constants are compared with."""
_Instance = tuple[str, tuple[CoqTerm, ...]]
"""The name of a lemma, and its arguments."""


def add_costly_lemmas(branch: Branch) -> bool:
    """Assume the next batch of lemmas, and return whether there was one."""
    batches = (
        list(batch(branch))
        for batch in (_cases, _products, _own_sizes, _result_sizes, _compared_sizes)
    )
    return any(sum(branch.use_lemma(name, *args) for name, args in batch) for batch in batches)


def _cases(branch: Branch) -> Iterator[_Instance]:
    """Say of each value of an inductive type that it is made by one of the constructors."""
    for term in list(branch.terms.values()):
        constructors = branch.reader.inductives.get(term.sort.name)
        if constructors and branch.equalities.root(term).kind != "constructor":
            cases = []
            for name, sorts in constructors.items():
                binders = "".join(f"forall a'{i} : {sort}, " for i, sort in enumerate(sorts))
                args = "".join(f" a'{i}" for i in range(len(sorts)))
                cases.append(f"({binders}x' <> {name}{args}) -> ")
            statement = f"(x' : {term.sort}) : {''.join(cases)}False"
            lemma = branch.builder.lemma(statement, "unfold not; destruct x'; eauto").text
            branch.reader.load(f"Lemma {lemma} {statement}.")
            yield lemma, (term,)


def _products(branch: Branch) -> Iterator[_Instance]:
    """Say what a quotient is, and tie each product of unknowns to what its factors equal."""
    equations = [c.atom for c in branch.constraints if c.atom.relation == "="]
    key = branch.equalities.key
    for term in branch.terms.values():
        if term.head == "Z.quot":
            yield "quotient_is", term.args
        if term.head == "*" and term.sort == INT and not any(map(is_constant, term.args)):
            yield "product_sign", term.args
            for factor, other in permutations(term.args):
                if (value := fixed_value(factor, branch.constraints)) is not None:
                    yield "product_equal", (factor, number(value), other)
                    continue
                for side in (side for _, *sides in equations for side in sides):
                    if side.text != factor.text and key(side) == key(factor):
                        yield "product_equal", (factor, side, other)


def _sized(branch: Branch) -> list[CoqTerm]:
    """Return the sets whose size is in a hypothesis, and those that are known to equal one."""
    key, terms = branch.equalities.key, branch.terms.values()
    keys = {key(term.args[0]) for term in terms if term.head == "card"}
    return [term for term in terms if term.sort.name == "set" and key(term) in keys]


def _own_sizes(branch: Branch) -> Iterator[_Instance]:
    """Tie the size of each set to its members, and to the sets that it is built from."""
    sized, key = _sized(branch), branch.equalities.key
    yield from (("card_equal", (a, b)) for a, b in combinations(sized, 2) if key(a) == key(b))
    for term in sized:
        if term.head == "add":
            yield "card_add", term.args
        else:
            yield from ((name, (term,)) for name in ("card_none", "card_one", "card_two"))
    for term in branch.terms.values():
        if _listed(term) > 2 and any(term.sort == other.sort for other in sized):
            yield "card_natural", (term,)
    for sort in dict.fromkeys(term.sort for term in sized):
        cases = branch.reader.inductives.get(sort.args[0].name, {})
        if 0 < len(cases) <= _MOST_CONSTANTS and not any(cases.values()):
            whole = empty(sort)
            for name in cases:
                constant = CoqTerm("constructor", name, (), sort.args[0])
                whole = CoqTerm("function", "add", (constant, whole), sort)
            yield "card_natural", (whole,)


def _listed(term: CoqTerm) -> int:
    """Count the elements that a set is written with."""
    return 1 + _listed(term.args[1]) if term.head == "add" else 0


def _result_sizes(branch: Branch) -> Iterator[_Instance]:
    """Tie the size of the result of each operation to the sizes of its inputs."""
    sized, key = _sized(branch), branch.equalities.key
    keys = set(map(key, sized))

    def others(name: str, inputs: tuple[CoqTerm, ...]) -> Iterator[CoqTerm]:
        alike = (known for known in branch.results if known.name == name)
        return (k.output for k in alike if set(map(key, k.inputs)) == set(map(key, inputs)))

    splits: list[tuple[CoqTerm, ...]] = []  # Two sets, and one that may be made of them.
    for name, inputs, output in branch.results:
        if name == "interval" and any(output.sort == term.sort for term in sized):
            yield "card_interval", (*inputs, output)
        elif name in _OF_RELATIONS and not keys.isdisjoint(map(key, (*inputs, output))):
            yield from ((lemma, (*inputs, output)) for lemma in _OF_RELATIONS[name])
        elif name == "un" and key(output) in keys:
            splits.append((*inputs, output))
        elif name == "inters" and key(output) in keys and not any(others("diff", inputs)):
            yield "diff_exists", inputs
        elif name == "diff" and keys.issuperset(map(key, inputs)):
            whole, taken = inputs
            splits += [(output, part, whole) for part in (taken, *others("inters", inputs))]
            splits += [(output, taken, union) for union in others("un", inputs)]
    yield from ((lemma, split) for split in splits for lemma in ("card_cover", "card_disjoint"))


def _compared_sizes(branch: Branch) -> Iterator[_Instance]:
    """Compare the sizes of each two sets by their members."""
    sets = {branch.equalities.key(term): term for term in _sized(branch)}
    for a, b in permutations(sets.values(), 2):
        if a.sort == b.sort:
            yield from ((name, (a, b)) for name in ("card_subset", "card_less", "card_one_more"))
