"""How a poll turns directions into points."""
