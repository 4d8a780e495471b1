"""Identify what a function depends on, so that a change to it gives a new key."""
