# SLURM jobs, as many as the work needs.
queue: null              # one partition, or several with commas
account: null
jobs: 10                 # at most this many at once
cores: 4                 # for each job, like the next two
memory: 8GB              # also as for sbatch: 8G, 8000M
walltime: "01:00:00"     # any form that sbatch takes; quote it in a file
interface: null          # the network between nodes, such as ib0
host: null               # or the address on which the scheduler listens
python: null             # null: the one that runs the sweep
directives: []           # further #SBATCH options, such as --qos=long
prologue: []             # shell lines before the worker starts, such as "module load python"
tls: true                # fresh certificates, so that other users cannot connect
dashboard: false         # serve Dask's dashboard on loopback; needs the extra `dashboard`
wait: 86400              # seconds to wait in the queue
