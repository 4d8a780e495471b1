"""What the engine asks of generators and methods: how they are found, called and identified."""

from simstudy.contract.names import builtins, resolve

__all__ = ["builtins", "resolve"]
