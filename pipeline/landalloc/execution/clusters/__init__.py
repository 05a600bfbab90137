"""Starting or joining a Dask cluster, and keeping track of its workers."""
