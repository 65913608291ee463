import functools

import pytest

from harness.simulation.instance import instantiate_all
from harness.target import load_target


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
