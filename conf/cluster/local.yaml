# A Dask cluster on this machine.
workers: null            # null: one for each core
dashboard: false         # serve Dask's dashboard on loopback; needs the extra `dashboard`
