# Everything in this process: for debugging, and quickest for a study of a few seconds.
kind: serial
threads: 1    # of BLAS, OpenMP and Numba
memory: null  # the most that the functions may hold, such as 4GB
