# Everything in this process: for debugging, and quickest for a study of a few seconds.
kind: serial
