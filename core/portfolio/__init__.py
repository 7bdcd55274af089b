"""The parts of the default algorithm, and the rule by which they share the budget."""
