"""Tables against Python's own sets."""

import tracemalloc

import pytest
from generators import EXAMPLES, seeded

from harness.compiled.tables import IndexedSet, union
from harness.compiled.values import plain, stored


def by_remainder(number):
    return (number % 3, number % 2) if number % 7 else None


def test_every_version_keeps_its_elements_in_whatever_order_they_are_used():
    for random in seeded(EXAMPLES // 5):
        versions = [(IndexedSet(), frozenset())]
        for _ in range(300):
            table, expected = random.choice(versions[random.choice([0, -2, -2]) :])
            other, its = random.choice(versions)
            some = random.choices(range(20), k=random.randrange(3))
            versions.append(
                random.choice(
                    [
                        lambda: (table.including(some), expected.union(some)),  # noqa: B023
                        lambda: (table.excluding(some), expected.difference(some)),  # noqa: B023
                        lambda: (table.replacing(its, some), (expected - its).union(some)),  # noqa: B023
                        lambda: (union([table, other], some), expected.union(its, some)),  # noqa: B023
                    ]
                )()
            )
            assert (sorted(other), len(other)) == (sorted(its), len(its))
            parts = {n % 2 for n in expected if n % 7 and n % 3 == 1}
            assert sorted(table.matches(by_remainder, 1)) == sorted(parts)
            added, removed = table.difference_from(other)
            assert (sorted(added), sorted(removed)) == (
                sorted(expected - its),
                sorted(its - expected),
            )
            assert (table == other) == (expected == its)
            assert hash(table) == hash(IndexedSet(expected))


def test_a_set_inside_a_set_is_found_by_its_elements():
    value = frozenset({("c", frozenset({1, 2})), ("d", frozenset())})
    table = stored(value)
    assert table.has(("c", IndexedSet([2]).including([1])))
    assert not table.has(("c", IndexedSet([2])))
    assert plain(table) == value


def test_an_interrupted_change_leaves_every_version_as_it_was():
    interrupts = []

    def index(number):
        if interrupts:
            raise interrupts.pop()
        return 0, number

    first = IndexedSet([1, 2])
    second = first.excluding([1])
    assert second.matches(index, 0) == (2,)
    for change in (lambda: second.including([3, 4]), lambda: first.has(1)):
        interrupts.append(KeyboardInterrupt)
        with pytest.raises(KeyboardInterrupt):
            change()
        assert (list(second), second.matches(index, 0)) == ([2], (2,))
    assert sorted(first) == sorted(first.matches(index, 0)) == [1, 2]


def test_an_old_version_does_not_keep_all_later_ones_alive():
    table = first = IndexedSet([0])
    tracemalloc.start()
    for number in range(10_000):
        table = table.including([number + 1]).excluding([number])
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 300_000
    assert table.difference_from(first) == ([10_000], [0])
