# A Dask scheduler that is already running. It is left running afterwards.
kind: external
address: null         # tcp://HOST:PORT or tls://HOST:PORT...
scheduler_file: null  # ...or the file that `dask scheduler --scheduler-file` wrote
tls_ca_file: null
tls_cert: null
tls_key: null
worker_timeout: 300   # seconds without any worker before the run ends
