# Dask workers on this machine, listening on loopback only.
kind: local
workers: null        # one for each core that this process may use, as threads and memory allow
threads: 1           # of BLAS, OpenMP and Numba in each worker
memory: null         # the most that each worker's functions may hold, such as 4GB
dashboard: null      # a loopback port for Dask's dashboard, which needs bokeh
worker_timeout: 120  # seconds without any worker before the run ends
