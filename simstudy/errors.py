"""The errors that reach users as one message, with no traceback."""


class InputError(ValueError):
    """A study, file or argument is wrong. Commands exit with status 2."""


class RunError(RuntimeError):
    """Good input could not be run to its end. Commands exit with status 1."""
