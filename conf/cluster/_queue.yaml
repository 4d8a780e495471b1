# What the batch systems share.
jobs: 4               # kept in the queue until the run ends
cores: 4              # of each job, with one worker on each
memory: 8GB           # of each job
walltime: "01:00:00"  # of each job; another takes its place
queue: null           # SLURM's partition
account: null
directives: []        # further lines for the job's header, such as "--qos=long"
prologue: []          # shell lines before the workers start, such as "module load python"
python: null          # the workers' interpreter, if it is not this one
interface: null       # the network for scheduler and workers, such as ib0...
host: null            # ...or the scheduler's address
dashboard: null       # a loopback port for Dask's dashboard, which needs bokeh
shared_folder: ~/.cache/simstudy  # for the jobs' logs and TLS keys; the nodes must see it
worker_timeout: 3600  # seconds without any worker before the run ends
options: {}           # passed to dask-jobqueue's job as they are
