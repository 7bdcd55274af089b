import textwrap

import pytest

from dfopt.evaluators.errors import InputError
from dfopt.parameters.loading import load


@pytest.fixture
def loaded(tmp_path, blackbox):
    """Loads YAML text. `./bb` exists, and is the command unless the text names one."""
    blackbox("echo 1")

    def load_text(text, *overrides):
        text = textwrap.dedent(text).lstrip("\n")
        path = tmp_path / "p.yaml"
        path.write_text(text if "command" in text else f"{text}\ncommand: ./bb\n", encoding="utf-8")
        return load(path, overrides)

    return load_text


@pytest.fixture
def refusal(loaded, tmp_path):
    """The message with which YAML text is refused, without the test's directory."""

    def message(text, *overrides):
        with pytest.raises(InputError) as raised:
            loaded(text, *overrides)
        return str(raised.value).replace(f"{tmp_path}/", "")

    return message
