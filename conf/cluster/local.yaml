# A Dask cluster on this machine.
workers: null            # null: one for each core
