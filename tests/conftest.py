"""The fixtures that the tests of several packages use."""

import functools
import os
import shutil
from pathlib import Path

import pytest

from harness.coq.driver import check
from harness.engines.base import Options
from harness.policy.render.model import load_model
from harness.session import Session
from harness.simulation.instance import instantiate_all
from harness.target import load_policy_machine, load_target
from harness.theorems.history import gather_evidence
from harness.workflows.policy import policy_result


@pytest.fixture(scope="session")
def session():
    with Session() as shared:
        yield shared


@pytest.fixture(scope="session")
def instance(session):
    """Instantiate a policy or a {log} file in a world."""
    target = functools.cache(lambda name: load_target(session, name))

    def make(name, world="one-subject"):
        return instantiate_all(session, [target(str(name))], world and str(world))[0]

    return make


@pytest.fixture
def write(tmp_path):
    def make(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return make


@pytest.fixture
def path_without(tmp_path):
    """Makes a PATH that has all that the real one has, but the named programs."""

    def make(*left_out):
        (links := tmp_path / "bin").mkdir()
        for folder in map(Path, os.environ["PATH"].split(os.pathsep)):
            for program in folder.iterdir() if folder.is_dir() else ():
                if program.name not in left_out and not os.path.lexists(links / program.name):
                    (links / program.name).symlink_to(program.absolute())
        assert not any(shutil.which(name, path=links) for name in left_out)
        return links

    return make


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
