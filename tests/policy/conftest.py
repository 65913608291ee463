import pytest

from harness.base.errors import InputError
from harness.policy.render.model import load_model


@pytest.fixture
def write(tmp_path):
    def write(text, name="mine.toml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return str(path)

    return write


@pytest.fixture
def changed(write):
    """The model of a policy whose first line extends `paper`."""
    return lambda text: load_model(write(f'extends = "paper"\n{text}'))


@pytest.fixture
def refusal(changed, tmp_path):
    def refusal(text):
        with pytest.raises(InputError) as raised:
            changed(text)
        return str(raised.value).replace(f"{tmp_path}/", "")

    return refusal
