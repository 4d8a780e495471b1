"""Find the value of a parameter at which a measure, such as the power, reaches a target."""

from simstudy.solving.solution import solve

__all__ = ["solve"]
