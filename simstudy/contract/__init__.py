"""What the engine asks of generators and methods: how they are found, called and identified."""

from simstudy.contract.calling.names import builtins, resolve

__all__ = ["builtins", "resolve"]
