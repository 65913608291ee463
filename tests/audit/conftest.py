import functools
import json

import pytest

from harness.audit.records import LogOptions
from harness.report.commands.audit.json_document import json_pieces
from harness.workflows.audit import audit as audit_log
from harness.workflows.audit import load_setting

FIRM = """
subjects = ["ann", "bob", "Zoë", "Lee, Kim", "cy"]
[objects]
loans = { class = "banks", dataset = "bankA" }
rates = { class = "banks", dataset = "bankA" }
merger = { class = "banks", dataset = "bankB" }
wells = { class = "oil", dataset = "oilCo" }
news = { sanitized = true }
"""


@pytest.fixture(scope="session")
def firm(tmp_path_factory):
    path = tmp_path_factory.mktemp("worlds") / "firm.toml"
    path.write_text(FIRM, encoding="utf-8")
    return path


@pytest.fixture(scope="session")
def setting(session):
    return functools.cache(lambda policy, world: load_setting(session, str(policy), str(world)))


@pytest.fixture(scope="session")
def audited(setting, firm, tmp_path_factory):
    """Audit a log that is given as text or bytes, and return the result."""
    path = tmp_path_factory.mktemp("logs") / "log"

    def run(log, policy="paper", world=firm, **options):
        path.write_bytes(log.encode() if isinstance(log, str) else log)
        return audit_log(setting(policy, world), str(path), LogOptions(**options))

    return run


@pytest.fixture(scope="session")
def audit(audited):
    """Audit a log, and return its JSON document."""
    return lambda *given, **options: json.loads("".join(json_pieces(audited(*given, **options))))
