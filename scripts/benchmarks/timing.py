"""Time calls and whole processes, for all the benchmarks."""

import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

HERE = Path(__file__).parent
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
# An installed package has its bytecode, as the peers do. A clone needs leave to write it.
ENVIRONMENT = os.environ | ONE_THREAD | {"PYTHONDONTWRITEBYTECODE": ""}


class Cost(NamedTuple):
    """Seconds elapsed, seconds of CPU in the process and its children, and the peak memory."""

    wall: float
    cpu: float
    megabytes: float
    n_files: int = 0


Time = TypeVar("Time", float, Cost)


def unit() -> float:
    """Measure 1 G in seconds."""
    x = np.random.default_rng(0).normal(size=(100, 1000))
    with threadpool_limits(1):
        return min(timeit.repeat(lambda: x.T @ x, number=20, repeat=10)) / 20


def in_turn(works: Sequence[Callable[[], Time]], rounds: int) -> list[Time]:
    """The least time that each reports. They take turns, since a machine's speed drifts."""
    times = [[work() for work in works] for _ in range(rounds)]
    return [min(own) for own in zip(*times, strict=True)]


def side_by_side(works: Sequence[Callable[[], Cost]]) -> list[Cost]:
    """Run at the same time, so that whatever slows the machine adds to the CPU time of all."""
    with ThreadPoolExecutor(len(works)) as pool:
        return list(pool.map(lambda work: work(), works))


@contextmanager
def one_core() -> Iterator[None]:
    """Keep the processes that start here to the same core, on Linux."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def run_python(*arguments: object, python: str = sys.executable) -> Cost:
    command, began = [python, *map(str, arguments)], time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, cwd=HERE, env=ENVIRONMENT, stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - began
        if process.returncode:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read()}")
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def own(function: str, **options: Any) -> dict[str, Any]:
    return {"name": f"{HERE / 'engine_model.py'}:{function}", **options}


def write_study(folder: str, **config: Any) -> Path:
    path = Path(folder, "study.yaml")
    path.write_text(json.dumps({"seed": 1, "alpha": [0.05], **config}))
    return path


def run_study(workers: int | None, **config: Any) -> Cost:
    """Time `simstudy run` in a new folder, on local workers: 0 is serial, None the default."""
    cluster = f"cluster.workers={workers}" if workers else "cluster=serial"
    cluster = "cluster=local" if workers is None else cluster
    with tempfile.TemporaryDirectory() as folder:
        study, out = write_study(folder, **config), Path(folder, "out")
        cost = run_python("-m", "simstudy", "run", study, cluster, "--out", out)
        return cost._replace(n_files=sum(1 for _ in out.rglob("*")))


def show(what: str, figure: str, target: str = "") -> None:
    print(f"{what:66}{figure:>14}  {target and f'(target {target})'}".rstrip(), flush=True)
