"""How well methods did: each measure and its Monte Carlo error, from a cell's stored replicates."""
