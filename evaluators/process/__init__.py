"""Running a process within limits, and leaving none behind."""
