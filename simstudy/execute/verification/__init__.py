"""Replay stored replicates, to learn whether today's code still gives them."""
