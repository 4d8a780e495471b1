"""The errors that reach users as one message, with no traceback."""


class InputError(ValueError):
    """A study, file or argument is wrong. Commands exit with status 2."""


class RunError(RuntimeError):
    """Good input could not be run to its end. Commands exit with status 1."""


def printable(text: str) -> str:
    """Escape control characters, which users' text must not send to a terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else repr(c)[1:-1] for c in text)
