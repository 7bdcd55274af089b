"""Models of the objective and the constraints, fitted to the history."""
