"""The run directory: its lock, its journal and its result."""
