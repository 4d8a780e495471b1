"""The program of an isolated process."""

import os
import pickle
import signal
from contextlib import suppress

from simstudy.worker.perform import serve


def main() -> None:
    """Serve tasks on standard input until it closes, out of reach of what methods print."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    with suppress(EOFError, BrokenPipeError):
        replies.write(b"+")
        while True:
            replies.flush()
            pickle.dump(serve(pickle.load(requests)), replies)


if __name__ == "__main__":
    main()
