import pytest

from harness.session import Session


@pytest.fixture(scope="session")
def session():
    with Session() as shared:
        yield shared
