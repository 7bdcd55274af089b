import pytest


@pytest.mark.parametrize(
    ("content", "mode", "message"),
    [
        (b"#!/bin/sh\necho 1\n", 0o644, "sim is not executable. Run: chmod +x sim"),
        (b"echo 1\n", 0o755, "script with no #! line"),
        (b"#!/bin/sh\r\necho 1\r\n", 0o755, "Run: dos2unix sim"),
        (b"\xef\xbb\xbf#!/bin/sh\necho 1\n", 0o755, "byte-order mark"),
        (b"#!/no/such/python\n", 0o755, "names /no/such/python, which does not exist"),
        (b"#!/usr/bin/env no-such-python\n", 0o755, "names no-such-python, which is not on PATH"),
    ],
)
def test_a_script_that_cannot_be_launched(refusal, tmp_path, content, mode, message):
    (tmp_path / "sim").write_bytes(content)
    (tmp_path / "sim").chmod(mode)
    refused = refusal("x0: [0]\ncommand: ./sim")
    assert refused.startswith("p.yaml:2: command: ")
    assert message in refused


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("./bbb", "Did you mean 'bb'?"),
        ("no-such-program", "or on PATH"),
        ("./my sim/run me --fast", 'the path ./my sim/run me has spaces. Write the command as a list, with "./my sim'),
        ("sh my sim/run me", "has spaces"),
        ("sh missing.sh", "cannot find missing.sh"),
        ("[sh bb]", "each argument is an item of its own"),
        ("./bb | tail -1", "no shell runs the command, so `|`"),
        ("./bb 2>/dev/null", "no shell runs the command"),
        ("THREADS=1 ./bb", "Move it to `env`"),
        ("$HOME/bb", "is not expanded"),
        ("./bb 'a", "Close the quote"),
        ("[]", "it is empty"),
    ],
)
def test_a_command_that_cannot_be_launched(refusal, blackbox, tmp_path, command, message):
    (tmp_path / "my sim").mkdir()
    blackbox("echo 1", name="my sim/run me")
    refused = refusal(f"x0: [0]\ncommand: {command}")
    assert message in refused


@pytest.mark.parametrize("command", ["[./my sim/run me]", "\"'my sim/run me' '|'\"", "test"])
def test_a_program_is_found_beside_the_file(cli, loaded, blackbox, tmp_path, command):
    (tmp_path / "my sim").mkdir()
    blackbox("echo 42", name="my sim/run me")
    blackbox("echo 42", name="test")  # PATH has another
    loaded(f"x0: [0]\nmax_evaluations: 1\ncommand: {command}")
    assert '"objective": 42' in cli("run", "p.yaml", "--json").stdout
