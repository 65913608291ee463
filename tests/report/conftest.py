import json
from dataclasses import replace

import pytest
from support import CASES, harness

from harness.results import Verdict
from harness.spec.machine import Source
from harness.workflows.records import VerifyResult

HOSTILE = '<script>alert(1)</script><b x="&amp;">]]>[red]`*|%0A[a](//b)\x1b[2J\n::error::x'


@pytest.fixture(scope="session")
def replicated(tmp_path_factory):
    """One real replication: the folder that it wrote, and the run."""
    out = tmp_path_factory.mktemp("replicated")
    run = harness("replicate", "--out", out)
    assert run.returncode == 0, run.stdout + run.stderr
    return out, run


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """A failing spec whose file name, predicates, values and comments all look like markup."""
    folder = tmp_path_factory.mktemp("hostile")
    name = "'" + json.dumps(HOSTILE)[1:-1].replace("\\u001b", "\\e") + "{}'"
    invariant, operation, value = (name.replace("{}", end) for end in "iov")
    spec = folder / "<img src=x>&[bold],%é.slog"
    spec.write_text(
        f"variables([Bag]).\ninvariant({invariant}).\n"
        f"{invariant}(Bag) :- % ``` </pre><script>alert(2)</script>\n  {value} nin Bag.\n"
        "initial(start).\nstart(Bag) :- Bag = {}.\n"
        f"operation({operation}).\n{operation}(Bag,X,Bag_) :- Bag_ = {{X/Bag}}.\n",
        "utf-8",
    )
    run = harness("verify", spec.name, "--out", "out", cwd=folder, GITHUB_ACTIONS="true")
    assert run.returncode == 1, run.stderr
    return folder / "out", run, HOSTILE


@pytest.fixture
def disputed(session):
    """A real counterexample, as it would be recorded if the other engine called the VC proved."""
    found = session.verify(session.load(Source.read(CASES / "broken_hypothesis.slog")))
    outcomes = []
    for outcome in found.outcomes:
        if outcome.verdict is Verdict.REFUTED:
            other = outcome._replace(verdict=Verdict.PROVED, engine="other", counterexample=None)
            outcome = other._replace(opinions=(outcome, other), disagreement=True)
        outcomes.append(outcome)
    verification = replace(found, outcomes=tuple(outcomes))
    return VerifyResult("spec", verification, verification.exit_code)
