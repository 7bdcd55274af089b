"""`dfopt schema` and `dfopt completion`, which teach an editor and a shell about dfopt."""

from __future__ import annotations

import json

import click

from dfopt.cli.commands.options import examples
from dfopt.cli.streams import show


@click.command(epilog=examples("dfopt schema > dfopt.schema.json"))
def schema() -> None:
    """Print the JSON Schema of a parameter file, for editors.

    An editor with a YAML language server then completes and checks a file that begins with this line:

    \b
    # yaml-language-server: $schema=dfopt.schema.json
    """
    from dfopt.parameters.schema import json_schema

    show(json.dumps(json_schema(), indent=2))


@click.command(
    epilog=examples(
        'eval "$(dfopt completion bash)"    # in ~/.bashrc',
        'eval "$(dfopt completion zsh)"     # in ~/.zshrc',
        "dfopt completion fish > ~/.config/fish/completions/dfopt.fish",
    )
)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print a script that lets a shell complete commands and keys."""
    from click.shell_completion import get_completion_class

    kind = get_completion_class(shell)
    assert kind is not None
    show(kind(context.find_root().command, {}, "dfopt", "_DFOPT_COMPLETE").source())
