# LSF jobs; needs the extra `slurm`. Not tried.
_target_: dask_jobqueue.LSFCluster
max_workers: 10          # at most this many jobs at once
wait: 3600               # seconds to wait while there are no workers

# Every other key is an argument of that class. One that is null or left out comes from your site's
# config for dask-jobqueue, if there is one.
cores: 4                 # for each job, like the memory
memory: 8GB
queue: null
project: null
walltime: "01:00"        # keep it a little above the --lifetime below
worker_extra_args: [--no-dashboard, --dashboard-address, "127.0.0.1:0", --lifetime, 55m]
interface: null          # the network between nodes, such as ib0
# job_script_prologue: [module load python]

processes: 1             # one worker to a job; each of its threads runs a process of its own
nanny: false
security: true           # fresh certificates, so that other users cannot connect
protocol: tls
shared_temp_directory: <keys>   # a private folder, which ends with the sweep
log_directory: <logs>           # jobs/ in the run's folder
job_name: landalloc
scheduler_options: {dashboard: false, dashboard_address: "127.0.0.1:0"}
