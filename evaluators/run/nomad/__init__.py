"""The cache, history, solution and stats files that NOMAD users' scripts read."""
