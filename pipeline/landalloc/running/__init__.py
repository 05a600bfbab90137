"""From a grid to rows, on Dask."""
