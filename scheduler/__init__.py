"""Run a function on every shard and add up the results, on threads or on dask."""
