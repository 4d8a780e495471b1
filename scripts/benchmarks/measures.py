"""The time and memory of each measure, on 10⁶ and on 10⁷ stored results. Takes two minutes."""

import json
import resource
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from timing import HERE, run_python, show, write_study

import simstudy
from simstudy.measures.catalogue import MEASURES

ROUNDS = 4
OPTIONS = {"truth": "mean", "baseline": "a", "null_cell": {"mean": 0}, "metric": "se", "q": 0.9}


def model(function: str, **options: float) -> dict[str, object]:
    return {"name": f"{HERE / 'measures_model.py'}:{function}", **options}


def measure_all(folder: Path) -> None:
    """Leave each measure's least seconds of CPU, and this process's peak memory, in the folder."""
    results, seconds = simstudy.open_results(folder), defaultdict(list)
    for name in [*MEASURES] * ROUNDS:
        began = time.process_time()
        # A condition that always holds keeps a measure from being read off the cube.
        results.measure(name, keep={"se": [0, None]}, **OPTIONS)
        seconds[name].append(time.process_time() - began)
    least = {name: min(times) for name, times in seconds.items()}
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    (folder / "costs.json").write_text(json.dumps([least, megabytes]))


def costs(n_results: int) -> tuple[dict[str, float], float]:
    """Two cells and two methods, so that each has many replicates: the hardest case."""
    with tempfile.TemporaryDirectory() as folder:
        methods = {"a": model("averages", shift=0), "b": model("averages", shift=0.1)}
        design = {"generator": model("blocks"), "grid": {"mean": [0, 1]}, "methods": methods}
        study, out = write_study(folder, replicates=n_results // 4, **design), Path(folder, "out")
        run = run_python("-m", "simstudy", "run", study, "cluster=serial", "--out", out)
        run_python(__file__, out)
        seconds, megabytes = json.loads((out / "costs.json").read_text())
        return seconds, max(megabytes, run.megabytes)


if __name__ == "__main__":
    if sys.argv[1:]:
        measure_all(Path(sys.argv[1]))
    else:
        (few, _), (many, megabytes) = costs(10**6), costs(10**7)
        for name in MEASURES:
            show(f"{name}, {many[name]:.2f} s", f"{many[name] / few[name]:.1f}×", "≤ 12")
        show("Peak memory, running or measuring", f"{megabytes:.0f} MB", "< 1000")
