"""Distributed simulation studies."""
