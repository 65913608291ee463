"""`render --bundle`: makes the files with which a policy can be checked by hand in {log}."""

from collections.abc import Sequence
from pathlib import Path

from harness.engines.base import Options
from harness.engines.setlog.bundle import bundle
from harness.policy.render.model import Model
from harness.session import Session
from harness.target import load_policy_machine


def bundle_files(model: Model, include: Sequence[Path] = ()) -> dict[str, str]:
    """Return the text of the model and of each file that checks it, by the name of the file."""
    with Session() as session:
        machine = load_policy_machine(session, model, include)
        checks = bundle(machine, session.builtin(machine, Options()))
    return {"model.slog": model.source.text, **checks}
