"""The environment variables that lengthen or narrow the oracle.

| Variable | Default | Meaning |
|---|---|---|
| `ORACLE_HISTORIES` | 10 | The number of histories |
| `ORACLE_STEPS` | 4 | The most steps in a history, after its first run |
| `ORACLE_SEED` | none | Gives other histories. Without it, they are the same every time. |
| `ORACLE_WORKERS` | 0 | The share of histories that use a local Dask cluster |
| `ORACLE_CUBES` | 1 | The share that write `cube.zarr`, which takes half of a history's time |
| `ORACLE_VERIFY` | 1 | With 0, the studies have `verify: false`, which tests the keys alone. |
| `ORACLE_WITHOUT` | none | Features to leave out, with commas between them |
"""

import os

from .grammar import CODE_FEATURES

STUDY_FEATURES = {
    "data_files",  # a file that a parameter or an option names
    "folders",  # a folder that one names
    "option_order",  # a parameter or option that is a mapping whose order matters
    "hidden_inputs",  # a variable of the environment and an unnamed file, which no key can see
    "failures",
    "global_draws",
    "preparations",
    "scores",
    "vectorized",
    "steps",
    "numbered",  # a generator that names replicate
    "exclusions",
    "truths",
}
HISTORY_FEATURES = {
    "files",  # studies in YAML and model.py
    "python",  # studies that are passed as objects
    "moves",  # edits that move a statement
    "reuse",
    "stored_steps",
    "shards",
    "interruptions",
    "fair_sample",  # the check that an unfinished study's replicates count in their turn
}
ALL_FEATURES = CODE_FEATURES | STUDY_FEATURES | HISTORY_FEATURES

HISTORIES = int(os.environ.get("ORACLE_HISTORIES", "10"))
STEPS = int(os.environ.get("ORACLE_STEPS", "4"))
SEED = os.environ.get("ORACLE_SEED")
SHARE_ON_WORKERS = float(os.environ.get("ORACLE_WORKERS", "0"))
SHARE_WITH_CUBES = float(os.environ.get("ORACLE_CUBES", "1"))
VERIFY = os.environ.get("ORACLE_VERIFY", "1") != "0"

_left_out = set(filter(None, os.environ.get("ORACLE_WITHOUT", "").split(",")))
if _unknown := _left_out - ALL_FEATURES:
    raise ValueError(f"ORACLE_WITHOUT has {sorted(_unknown)}; choose from {sorted(ALL_FEATURES)}")
FEATURES = ALL_FEATURES - _left_out - (set() if VERIFY else {"hidden_inputs"})
