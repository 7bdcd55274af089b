"""Reproductions of published results. `scripts/reproduce.py` runs them."""
