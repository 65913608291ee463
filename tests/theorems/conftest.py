import pytest

from harness.coq.driver import check
from harness.engines.base import Options
from harness.policy.model import load_model
from harness.target import load_policy_machine
from harness.theorems.history import gather_evidence
from harness.workflows.policy import policy_result


@pytest.fixture(scope="session")
def coq_run():
    return check()


@pytest.fixture
def verified(session, coq_run, tmp_path):
    def verified(text):
        (tmp_path / "mine.toml").write_text(text)
        model = load_model(str(tmp_path / "mine.toml"))
        options = Options(depth=0, explain=False)
        return policy_result(
            gather_evidence(session, model, load_policy_machine(session, model), options), coq_run
        )

    return verified
