import json
import shutil
import subprocess
import sys

import jsonschema
import pytest
import yaml

from dfopt.cli.commands.init import STARTER
from dfopt.cli.main import main
from dfopt.parameters.schema import Parameters


@pytest.mark.parametrize("command", [[], *([name] for name in main.commands)])
def test_help_has_examples_and_fits_80_columns(cli, command):
    text = cli(*command, "--help").stdout
    assert "Examples:" in text
    assert max(map(len, text.splitlines())) <= 80
    assert "...\n" not in text.partition("Commands:")[2]


@pytest.mark.parametrize(("word", "meant"), [("staus", "dfopt status"), ("params.yaml", "dfopt run params.yaml")])
def test_a_wrong_command_gets_a_suggestion(cli, word, meant):
    assert f"Did you mean '{meant}'?" in cli(word, code=2).stderr


def test_a_fault_of_ours_does_not_pass_for_an_infeasible_run():
    code = "from dfopt.cli.main import main; main.commands['init'].callback = lambda **_: 1 / 0; main(['init'])"
    finished = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert finished.returncode == 70
    assert "ZeroDivisionError" in finished.stderr


def test_the_schema_describes_every_key_and_tells_good_files_from_bad(cli):
    schema = json.loads(cli("schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    assert schema["properties"].keys() == Parameters.model_fields.keys()
    for holder in (schema, *schema["$defs"].values()):
        assert [key for key, value in holder.get("properties", {}).items() if not value.get("description")] == []
    is_valid = jsonschema.Draft202012Validator(schema).is_valid
    good = yaml.safe_load((STARTER / "params.yaml").read_text()) | {"timeout": "10m", "workers": "auto", "x0": "a.csv"}
    assert is_valid(good)
    for bad in ({"max_evaluatons": 5}, {"algorithm": "best"}, {"max_evaluations": 0}, {"variables": {"a": {"low": 1}}}):
        assert not is_valid(good | bad)


@pytest.mark.parametrize(("words", "completed"), [("sta", "status"), ("run p.yaml --set max_ev", "max_evaluations=")])
def test_completion(cli, monkeypatch, words, completed):
    monkeypatch.setenv("_DFOPT_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"dfopt {words}")
    monkeypatch.setenv("COMP_CWORD", str(len(words.split())))
    assert cli().stdout == f"plain,{completed}\n"


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_accepts_the_completion_script(cli):
    script = cli("completion", "bash").stdout + "complete -p dfopt"
    assert "_dfopt_completion" in subprocess.check_output(["bash", "-c", script], text=True)
