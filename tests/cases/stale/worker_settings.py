"""The setting of worker_module_state.py, which the calling script changes."""

SHIFT = 100
