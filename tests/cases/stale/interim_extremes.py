"""A mean, which presses Ctrl-C after the number of calls that the environment gives."""

import os
import signal


def generate(rng):
    return rng.normal(size=25)


def fit(x):
    if os.environ.get("STOP_PROCESS") == str(os.getpid()):
        os.environ["STOP_AFTER"] = str(int(os.environ["STOP_AFTER"]) - 1)
        if os.environ["STOP_AFTER"] == "0":
            signal.raise_signal(signal.SIGINT)
    return {"estimate": x.mean(), "se": 0.2}
