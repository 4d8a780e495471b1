"""The time and memory of each measure, on 10⁶ and on 10⁷ stored results. Takes three minutes."""

import resource
import tempfile
import time
from functools import partial
from pathlib import Path

from timing import HERE, in_turn, run_python, show, write_study

import simstudy
from simstudy.measures.catalogue import MEASURES

OPTIONS = {"truth": "mean", "baseline": "a", "null_cell": {"mean": 0}}


def model(function: str, **options: float) -> dict[str, object]:
    return {"name": f"{HERE / 'measures_model.py'}:{function}", **options}


def seconds(results: simstudy.Results, name: str, calls: int) -> float:
    options = OPTIONS | ({"metric": "se"} if MEASURES[name].of == "metric" else {})
    options |= {"q": 0.9} if name == "quantile" else {}
    began = time.process_time()
    for _ in range(calls):
        # A condition that always holds keeps a measure from being read off the cube.
        results.measure(name, keep={"se": [0, None]}, **options)
    return (time.process_time() - began) / calls


def simulate(folder: str, n_results: int) -> tuple[simstudy.Results, float]:
    """Two cells and two methods, so that each has many replicates: the hardest case."""
    methods = {"a": model("averages", shift=0), "b": model("averages", shift=0.1)}
    design = {"generator": model("blocks"), "grid": {"mean": [0, 1]}, "methods": methods}
    study = write_study(folder, replicates=n_results // 4, **design)
    out = Path(folder, str(n_results))
    run = run_python("-m", "simstudy", "run", study, "cluster=serial", "--out", out)
    return simstudy.open_results(out), run.megabytes


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        (few, _), (many, running) = simulate(folder, 10**6), simulate(folder, 10**7)
        for name in (name for name, measure in MEASURES.items() if measure.of != "label"):
            # Spells of the same length, since a short one can fall wholly in a quiet moment.
            spells = [partial(seconds, few, name, 10), partial(seconds, many, name, 1)]
            small, large = in_turn(spells, rounds=3)
            show(f"{name}, {large:.2f} s", f"{large / small:.1f}×", "≤ 12")
    measuring = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    show("Peak memory, running or measuring", f"{max(running, measuring):.0f} MB", "< 1000")
