"""High-dimensional hypothesis tests: arrays in, result objects out."""
