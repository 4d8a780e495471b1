"""Errors in a study that only a call of its functions can show."""

from collections.abc import Iterable


class StudyMistake(ValueError):
    """Would fail every replicate alike, so the driver ends the run as soon as it hears of one."""


def mistake_among(errors: Iterable[str]) -> str | None:
    """Find a `StudyMistake` among the texts of failures, and give what it says."""
    parts = (text.partition(f"{StudyMistake.__name__}: ") for text in errors)
    return next((before + message for before, found, message in parts if found), None)
