"""Gives a branch the lemmas that are costly to use, once nothing else closes it."""

from collections.abc import Iterator
from itertools import combinations, permutations

from harness.tableau.branch import Branch
from harness.tableau.terms import Term

_Instance = tuple[str, tuple[Term, ...]]
"""The name of a lemma, and its arguments."""


def add_costly_lemmas(branch: Branch) -> bool:
    """Assume the next batch of lemmas, and return whether there was one."""
    batches = (list(batch(branch)) for batch in (_cases, _own_sizes, _compared_sizes))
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


def _sized(branch: Branch) -> list[Term]:
    """Return the sets whose size is spoken of, and those that are known to equal one."""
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
    for name, inputs, output in branch.results:
        if name == "un" and any(key(output) == key(term) for term in sized):
            yield from ((lemma, (*inputs, output)) for lemma in ("card_cover", "card_disjoint"))


def _compared_sizes(branch: Branch) -> Iterator[_Instance]:
    """Compare the sizes of each two sets by their members."""
    sets = {branch.equalities.key(term): term for term in _sized(branch)}
    for a, b in permutations(sets.values(), 2):
        if a.sort == b.sort:
            yield from ((name, (a, b)) for name in ("card_subset", "card_less", "card_one_more"))
