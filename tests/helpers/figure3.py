"""Fig. 3 of the paper, written from the figure alone, to hold the rendered model against."""

from itertools import product

BOTTOM = "bottom"
LABELS = {"o1": ("c1", "d1"), "o2": ("c1", "d2"), "o3": ("c2", "d3"), "o4": ("sanitized", BOTTOM)}


def coi(o):
    return LABELS[o][0]


def ds(o):
    return LABELS[o][1]


def steps(state, s, o, weak=False):
    """Each label, with the state after it, of a rule that applies to s and o."""
    n, w = state
    read, written = ([p for t, p in matrix if t == s] for matrix in state)
    simple = all(ds(p) == ds(o) or coi(p) != coi(o) for p in read)
    star = all(ds(p) in (ds(o), BOTTOM) for p in read)
    kept = w - {(s, p) for p in written if ds(p) != ds(o)}
    new = {(s, o)}
    rules = [
        ("write", star, n, w | new),  # xW
        ("write", ds(o) != BOTTOM and star, n | new, kept | new),  # xRW
        ("write", ds(o) == BOTTOM and star, n | new, w | new),  # xRW-bottom
        # xR. The paper's rvkRead is only for a new read. That matters only if the *-property fails.
        ("read", ds(o) != BOTTOM and simple and (kept == w or (s, o) not in n), n | new, kept),
        ("read", ds(o) == BOTTOM, n | new, w),  # xR-bottom
        ("read", simple and kept == w, n | new, w),  # xR*
        ("write", (s, o) in w, n, w),  # mW
        ("read", (s, o) in n, n, w),  # mR
        ("read", weak and simple, n | new, w),  # wkRead
    ]
    return [(label, (reads, writes)) for label, applies, reads, writes in rules if applies]


def transitions(subjects, weak=False):
    """For each reachable state, the set of its (label, subject, object, next state)."""
    graph, waiting = {}, [(frozenset(), frozenset())]
    while waiting:
        if (state := waiting.pop()) not in graph:
            graph[state] = {
                (label, s, o, after)
                for s, o in product(subjects, LABELS)
                for label, after in steps(state, s, o, weak)
            }
            waiting += (after for *_, after in graph[state])
    return graph
