import json

import pytest


@pytest.mark.parametrize(
    ("arguments", "file"), [([], "params.yaml"), (["a b"], "a b/params.yaml"), (["a.yml"], "a.yml")]
)
def test_the_starter_runs_as_it_is_even_with_no_python3_on_the_path(cli, monkeypatch, arguments, file):
    monkeypatch.setenv("PATH", "")
    assert file in cli("init", *arguments).stdout
    result = json.loads(cli("run", file, "--json", "--set", "max_evaluations=1").stdout)
    assert result["objective"] == pytest.approx(678.584, abs=1e-3)


def test_nothing_is_overwritten(cli, tmp_path):
    (tmp_path / "blackbox.py").write_text("mine")
    assert "blackbox.py exists already" in cli("init", code=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert "Name another directory" in cli("init", "blackbox.py/inside", code=74).stderr
