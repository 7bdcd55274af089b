"""A run: its session, the loop that feeds the workers, and what its journal says."""
