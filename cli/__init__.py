"""The command line: commands, parameter readers, the live view and the report."""
