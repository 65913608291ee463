"""A Z3 that was reset does just what a new one does, so it does not matter which a job gets."""

import time
from random import Random

import pytest

from harness.engines.builtin.smt.z3 import Z3


def effort(z3, **options):
    """The effort that Z3 spends on a fixed query, which differs with each of its options."""
    random = Random(1)

    def literal():
        a, b = random.sample(range(30), 2)
        atom = random.choice([f"(= (f x{a}) x{b})", f"(p x{a})", f"(< n{a} n{b})"])
        return atom if random.random() < 0.5 else f"(not {atom})"

    z3.start_over(**options)
    z3.send("(declare-sort U 0)(declare-fun f (U) U)(declare-fun p (U) Bool)")
    z3.send("".join(f"(declare-const x{n} U)(declare-const n{n} Int)" for n in range(30)))
    for _ in range(60):
        z3.send(f"(assert (or (and {literal()} {literal()}) (and {literal()} {literal()})))")
    z3.send("(assert (forall ((u U)) (or (p u) (p (f u)))))")
    z3.check((), 10**7, time.monotonic() + 60, "test")
    return z3.last_effort


@pytest.mark.parametrize("options", [{"relevancy": False}, {"seed": 5}, {"ematching": False}])
def test_no_option_outlasts_a_reset(options):
    z3 = Z3()
    try:
        first = effort(z3)
        z3.forget()
        effort(z3, **options)
        z3.forget()
        assert effort(z3) == first
    finally:
        z3.close()
