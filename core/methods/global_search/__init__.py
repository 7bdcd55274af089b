"""Looks for better basins, by the expected improvement of one model of the whole box."""
