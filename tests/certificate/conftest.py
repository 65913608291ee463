import pytest

from harness.certificate.library import Library


@pytest.fixture(scope="session")
def library():
    """The hand-written Coq files, compiled once for all tests."""
    with Library() as shared:
        yield shared
