"""Runs independent tasks on this machine's cores or on a Dask cluster, with the same results."""
