"""The rows of random policies against brute force over their runs.

HARNESS_EXAMPLES sets how many policies are tried.
"""

import os
from collections import Counter
from random import Random

import pytest
from random_policies import MENUS, random_policy
from row_checking import broken_rows

from harness.results import Verdict

POLICIES = max(int(os.environ.get("HARNESS_EXAMPLES", "150")) // 15, 1)


@pytest.mark.parametrize("family", MENUS)
def test_no_row_that_a_run_breaks_is_proved(session, verified, family):
    random, tally = Random(family), Counter()
    for _ in range(POLICIES):
        text = random_policy(MENUS[family], random)
        result = verified(text)
        broken = broken_rows(session, result, MENUS[family].worlds)
        for row in result.table.rows:
            assert row.name not in broken or row.verdict is not Verdict.PROVED, text
            tally["rows"] += 1
            tally["broken"] += row.name in broken
            tally["unknown"] += row.verdict is Verdict.UNKNOWN
            # An invariant that is not inductive costs a row whatever its history lemmas say.
            if row.name not in broken and {a.kind for a in row.failing} <= {"history"}:
                tally["true"] += 1
                tally["proved"] += row.verdict is Verdict.PROVED
    assert tally["broken"] > 0
    assert tally["unknown"] <= 0.05 * tally["rows"]
    assert tally["proved"] >= 0.9 * tally["true"] > 0
