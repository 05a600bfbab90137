# Pods under the Dask operator; needs the package dask-kubernetes. Not tried.
_target_: dask_kubernetes.operator.KubeCluster
max_workers: 10          # at most this many worker pods
wait: 3600               # seconds to wait while there are no workers

# Every other key is an argument of that class.
image: ???               # built from our Dockerfile, with the same landalloc as the sweep's
namespace: null          # null: that of your current context
n_workers: 0             # the sweep asks for those that it needs
worker_command: [dask, worker, --nthreads, "1"]   # as many threads as a pod has cores
resources:
  requests: {cpu: "1", memory: 2Gi}
  limits: {memory: 2Gi}
idle_timeout: 7200       # seconds after which the cluster of a killed sweep is deleted
quiet: true
