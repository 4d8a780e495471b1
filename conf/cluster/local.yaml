# Dask workers on this machine, listening on loopback only.
kind: local
workers: null        # one for each core that this process may use
dashboard: null      # a loopback port for Dask's dashboard, which needs bokeh
worker_timeout: 120  # seconds without any worker before the run ends
