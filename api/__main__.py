"""`python -m dfopt`."""

from dfopt.cli.main import main

main(prog_name="dfopt")
