"""Hydra configs: packaged studies, generators and clusters."""
