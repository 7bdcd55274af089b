"""NOMAD's files: parameters, the cache, and the history, solution and stats files."""
