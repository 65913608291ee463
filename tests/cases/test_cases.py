"""The `% expect:` lines of each file in tests/cases."""

import re

import pytest
from support import CASES, harness, harness_json, verdicts


@pytest.mark.parametrize("case", sorted(CASES.glob("*.slog")), ids=lambda case: case.stem)
def test_case(case):
    status, document = harness_json("verify", case)
    expectations = re.findall(r"^% expect: (\S+) (.+)$", case.read_text(), re.M)
    assert expectations
    for key, expected in expectations:
        if key == "message":
            assert re.search(expected, "\n".join(document["errors"]))
        else:
            assert (str(status) if key == "exit" else verdicts(document)[key]) in expected.split(
                "|"
            )


def test_two_runs_print_the_same():
    first, second = (
        harness("verify", CASES / "brewer_nash.slog", PYTHONHASHSEED=seed).stdout for seed in (1, 2)
    )
    assert "wkRead_pi_starProp" in first
    assert first == second
