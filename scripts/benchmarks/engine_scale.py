"""Time, memory and files as a study grows, and a projection to 1,000 workers. Takes 3 minutes."""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

import dask
from distributed import Client, LocalCluster
from distributed.scheduler import heartbeat_interval
from timing import own, run_study, show, write_study

import simstudy
from simstudy.clusters.tuning import DASK_CONFIG, dashboard_options
from simstudy.execute import backlog, open_cluster
from simstudy.store.folder import Store
from simstudy.store.records import scan

WORKERS = 1000
FIVE = {"generator": own("uniform"), "methods": {f"m{i}": own("first", copy=i) for i in range(5)}}


def growth(scale: float) -> None:
    def run(n_cells: int, replicates: int) -> Any:
        grid, replicates = {"cell": list(range(n_cells))}, max(1, round(replicates * scale))
        cost = run_study(2, grid=grid, replicates=replicates, **FIVE)
        what = f"{n_cells:,} cells × 5 methods × {replicates:,}"
        show(f"{what}: {cost.megabytes:.0f} MB, {cost.n_files:,} files", f"{cost.wall:.1f} s")
        return cost

    small = run(200, 1000)
    for large, more in ((run(2000, 1000), "cells"), (run(200, 10_000), "replicates")):
        show(f"Ten times the {more}: time", f"{large.wall / small.wall:.1f}×", "≤ 10")
        show("  peak memory", f"{large.megabytes / small.megabytes:.2f}×", "< 1.5")
    show("Files of 1,000 × 5 × 1,000", f"{run(1000, 1000).n_files:,}", "< 20,000")


def driver_seconds(client: Client, **config: Any) -> tuple[float, int]:
    """Give the CPU time of this process, which holds the scheduler too, and the tasks it ran."""
    with tempfile.TemporaryDirectory() as folder:
        study, store = write_study(folder, grid={"cell": [0]}, **config), Store(Path(folder, "out"))
        began = time.process_time()
        simstudy.run(study, out=store.path, client=client)
        seconds = time.process_time() - began
        with store.cell_path(store.manifest().cells[0]).open("rb") as file:
            return seconds, len({record.start for _, record in scan(file)})


def projection(scale: float) -> None:
    async def beat(dask_worker: Any) -> None:
        for _ in range(500):
            await dask_worker.heartbeat()

    blocks = {"generator": own("uniforms"), "methods": {"m": own("unchanged")}}
    n_results = round(5e7 * scale)
    # The workers have processes of their own, as on a batch system, so their time is not counted.
    options = {"host": "127.0.0.1", "scheduler_kwargs": dashboard_options({}), "security": True}
    with (
        dask.config.set(DASK_CONFIG),
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
        open_cluster({"kind": "external"}, client),
    ):
        driver_seconds(client, replicates=1, **FIVE)
        fixed, _ = driver_seconds(client, replicates=1, **FIVE)
        with patch.object(backlog, "_MOST_RESULTS", 5):
            seconds, n_tasks = driver_seconds(client, replicates=round(3000 * scale), **FIVE)
        task = (seconds - fixed) / n_tasks
        result = (driver_seconds(client, replicates=n_results, **blocks)[0] - fixed) / n_results
        began = time.process_time()
        client.run(beat)
        heartbeat = (time.process_time() - began) / 1000

    show("Tasks that one core can schedule and store", f"{1 / task:,.0f} /s")
    show("Numbers that it can receive, store and summarise", f"{1 / result:,.0f} /s")
    show("Heartbeats that it can take", f"{1 / heartbeat:,.0f} /s")
    seconds = backlog.task_seconds(WORKERS)
    tasks, beats = WORKERS / seconds * task, WORKERS / heartbeat_interval(WORKERS) * heartbeat
    print(f"Share of the driver's core with {WORKERS:,} workers:")
    show("  tasks, if they lasted 1 s", f"{WORKERS * task:.0%}")
    show(f"  tasks, which last {seconds:.0f} s", f"{tasks:.0%}")
    show("  heartbeats", f"{beats:.0%}")
    show("  results, at 10 numbers every 5 ms on each worker", f"{WORKERS * 2000 * result:.0%}")
    room = (1 - tasks - beats) / result / WORKERS
    show("It is full when each worker makes this many numbers", f"{room:,.0f} /s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the replicates")
    parser.add_argument("--only", choices=["growth", "projection"])
    args = parser.parse_args()
    for part in (growth, projection):
        if args.only in (None, part.__name__):
            part(args.scale)
