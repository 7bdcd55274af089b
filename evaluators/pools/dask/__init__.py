"""Workers on a Dask cluster. Importing anything here needs the `dask` extra."""
