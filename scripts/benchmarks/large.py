"""The report of a large factorial: what it says first, and what its page costs. Takes ten minutes.

The studies stay in FOLDER, and those that are there already are not simulated again.
"""

import argparse
import os
import shutil
import time
from functools import partial
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright
from timing import HERE, Cost, run_python, show, side_by_side, write_study

import simstudy
from simstudy.report import terminal_table

GRID = {
    "k": [2, 3, 5, 10, 20, 30, 50, 100],
    "tau2": [0, 0.01, 0.05, 0.1, 0.3, 1],
    "n": [20, 40, 100, 400],
    "law": ["normal", "skewed"],
    "mu": [0, 0.5],
    "inflation": [0, 0.5, 1],
}
CLAIMS = ("inflation (", ") and k (", "drive coverage most. law and mu do not drive it")
CHANGES = [
    ("measure", "Coverage"),
    ("x", "k"),
    ("panels", "tau2"),
    ("more-panels", "mu"),
    ("x", "n"),
]


def command(checkout: Path, *arguments: object) -> Cost:
    """Run the `simstudy` of a checkout."""
    code = f"import sys; sys.path.insert(0, {str(checkout)!r}); import simstudy.cli as c; "
    return run_python("-c", code + "sys.exit(c.main())", *arguments)


def simulated(checkout: Path, out: Path, replicates: int, **axes: list[int]) -> Path:
    if not (out / "cube.zarr").exists():
        model = HERE / "large_model.py"
        design = {"generator": f"{model}:meta", "grid": GRID | axes, "report": {"truth": "mu"}}
        methods = {name: f"{model}:{name}" for name in ("fe", "dl")}
        study = write_study(str(out.parent), replicates=replicates, methods=methods, **design)
        command(checkout, "run", study, "--out", out)
    return out


def page_costs(*pairs: tuple[Path, Path]) -> list[Cost]:
    return side_by_side(
        [partial(command, c, "report", out, "--format", "html") for c, out in pairs]
    )


def says_it(text: str) -> str:
    return "yes" if all(claim in " ".join(text.split()) for claim in CLAIMS) else "NO"


def first_screen(browser: Browser, out: Path) -> str:
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.goto((out / "report.html").as_uri(), timeout=0)
    visible = (
        "items => items.filter(i => i.getBoundingClientRect().bottom < 720).map(i => i.innerText)"
    )
    texts = page.locator("li").evaluate_all(visible)
    page.close()
    return " ".join(texts)


def slowest_control(browser: Browser, out: Path) -> tuple[float, float]:
    """The most seconds from a choice to the next frame: elapsed, and of the page's own CPU."""
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.goto((out / "report.html").as_uri(), timeout=0)
    session, times = page.context.new_cdp_session(page), []
    session.send("Performance.enable")

    def clocks() -> tuple[float, float]:
        metrics = {m["name"]: m["value"] for m in session.send("Performance.getMetrics")["metrics"]}
        return time.perf_counter(), metrics["ThreadTime"]

    for control, label in CHANGES:
        before = clocks()
        page.select_option(f"#{control}", label=label, timeout=0)
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        times.append([now - then for now, then in zip(clocks(), before, strict=True)])
    elapsed, cpu = zip(*times, strict=True)
    return max(elapsed), max(cpu)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--before", type=Path, help="a checkout of an earlier release, to compare")
    args, ours = parser.parse_args(), HERE.resolve().parents[1]
    (folder := args.folder.resolve()).mkdir(parents=True, exist_ok=True)
    whole = simulated(ours, folder / "whole", 100)
    screen = terminal_table(simstudy.open_results(whole)).splitlines()[:24]
    show("The run's first 24 lines name what drives coverage", says_it(" ".join(screen)))
    pairs = [(ours, whole)]
    if before := args.before and args.before.resolve():
        pairs.append((before, simulated(before, folder / "before", 100)))
    new, *olds = page_costs(*pairs)
    for old in olds:
        figure = f"{new.cpu / old.cpu:.2f}×"
        show(f"The page's CPU, {new.cpu:.1f} s against {old.cpu:.1f} s before", figure, "≤ 0.5")
    few = simulated(ours, folder / "onefold", 10, mu=[0, 1])
    many = simulated(ours, folder / "tenfold", 10, mu=[*range(20)])
    small, large = page_costs((ours, few), (ours, many))
    show(f"Ten times the cells: CPU, {large.cpu:.1f} s", f"{large.cpu / small.cpu:.1f}×", "≤ 12")
    sizes = [(out / "report.html").stat().st_size / 1e6 for out in (few, many)]
    show(f"Ten times the cells: size, {sizes[1]:.1f} MB", f"{sizes[1] / sizes[0]:.1f}×", "≤ 12")
    with sync_playwright() as driver:
        quiet = ["--disable-gpu", "--disable-background-networking"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        show("The page's first screen names it too", says_it(first_screen(browser, whole)))
        elapsed, cpu = slowest_control(browser, many)
        load = f"load {os.getloadavg()[0]:.0f}"
        show(f"The slowest control there, {cpu:.2f} s of CPU, at {load}", f"{elapsed:.2f} s", "< 1")
