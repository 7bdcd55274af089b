"""`dfopt convert`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import click

from dfopt.cli.commands.options import examples, file_argument, set_option
from dfopt.cli.streams import output, say
from dfopt.evaluators.errors import InputError


@click.command(epilog=examples("dfopt convert param.txt > param.yaml"))
@file_argument
@set_option
def convert(file: Path, overrides: Sequence[str]) -> None:
    """Print a NOMAD parameter file as YAML.

    Save it beside FILE. If you save that of param.txt as param.yaml, it carries on the same run.
    """
    from dfopt.core.errors import ParameterError
    from dfopt.evaluators.text.decoding import MAX_PARAMETER_BYTES, read_text
    from dfopt.parameters.loading import read_document
    from dfopt.parameters.nomad.reader import is_nomad
    from dfopt.parameters.schema import Parameters
    from dfopt.parameters.yaml_writer import as_yaml

    if not is_nomad(read_text(file, MAX_PARAMETER_BYTES)):
        raise InputError(file, None, "this is not a NOMAD file, which has lines such as `DIMENSION 3`.")
    document = read_document(file, overrides)
    try:
        Parameters.parse(document.values).problem()
    except ParameterError as error:
        raise document.locate(error) from None
    for warning in document.warnings:
        say(f"dfopt: warning: {warning}")
    with output() as stream:
        stream.write(as_yaml(document.values))
