# A cluster from Dask Gateway; needs the package dask-gateway. Tried on its local back end.
_target_: dask_gateway.GatewayCluster
max_workers: 10
wait: 3600               # seconds to wait while there are no workers

# Every other key is an argument of that class, or an option that your gateway offers. Its workers
# need the same landalloc as the sweep.
address: null            # https://HOST; null: the one in your Dask config
# worker_cores: 4
# auth:
#   _target_: dask_gateway.JupyterHubAuth
#   api_token: ${oc.env:JUPYTERHUB_API_TOKEN}
