"""Jobs on a batch system: its commands, and the fleet that a run keeps there. Nothing here needs Dask."""
