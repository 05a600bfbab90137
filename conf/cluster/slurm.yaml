# SLURM jobs, as many as the work needs.
queue: null
account: null
jobs: 10                 # at most this many at once
cores: 4                 # for each job, like the next two
memory: 8GB
walltime: "01:00:00"
interface: null          # the network between nodes, such as ib0
host: null               # or the address on which the scheduler listens
python: null             # null: the one that runs the sweep
directives: []           # further #SBATCH options
prologue: []             # shell lines before the worker starts, such as "module load python"
tls: true                # fresh certificates, so that other users cannot connect
wait: 86400              # seconds to wait in the queue
