"""What was observed, and what it says of each design."""
