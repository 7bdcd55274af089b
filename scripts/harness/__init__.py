"""Test problems, the meter that scores a run, and the peers."""
