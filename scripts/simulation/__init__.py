"""Runs in simulated time, for the benchmarks of parallel methods."""
