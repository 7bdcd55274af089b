"""Offline HTML pages: the report of one run, and the comparison of several. They hold no script and fetch nothing."""
