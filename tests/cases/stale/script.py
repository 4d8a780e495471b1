"""A method in another program."""

import subprocess


def generate(rng):
    return rng.normal(0, 1, 10)


def fit(x, command):
    done = subprocess.run(command, shell=isinstance(command, str), capture_output=True, check=True)
    return {"estimate": x.mean() + float(done.stdout)}


def fit_by_literal(x):
    return fit(x, ["sh", "fit.sh"])
