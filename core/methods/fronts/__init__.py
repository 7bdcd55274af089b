"""Several objectives: DMulti-MADS, and the default, which models them."""
