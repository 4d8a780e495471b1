"""The estimators of registry.py, by name."""

FITS = {}


def register(function):
    FITS[function.__name__] = function
    return function
