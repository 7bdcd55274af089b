"""The files that `dfopt init` writes."""
