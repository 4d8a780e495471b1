"""Find the value of a parameter at which each test reaches a target power."""

from simstudy.solving.solution import solve

__all__ = ["solve"]
