"""Whole studies with functions in R."""

import os
import pickle
import shutil
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

import simstudy
from simstudy.cli import main
from simstudy.config import load_study
from simstudy.contract.calling.foreign import Host
from simstudy.errors import InputError
from simstudy.plan import make_plan
from simstudy.worker.shipping import load_job

RIVALS = """
source("lib/noise.R")
line <- function(mean, n = 12) {
  x <- noise(n)
  list(data = data.frame(x = x, y = mean * x + noise(n)), truth = c("(Intercept)" = 0, x = mean))
}
fitted <- function(data, power = 1) lm(y ~ x, data, weights = abs(x)^power)
whole <- function(fit) fit
resampled <- function(data) list(estimate = coef(lm(y ~ x, data[sample(12, 9), ])))
residual <- function(output, truth) c(size = sigma(output), noise = runif(1), aim = truth[["x"]])
"""
SIMDESIGN = """
Generate <- function(condition, fixed_objects) {
  with(condition, data.frame(group = gl(2, N), DV = rnorm(2 * N, rep(c(0, mean), each = N))))
}
Analyse <- function(condition, dat, fixed_objects) {
  c(welch = t.test(DV ~ group, dat)$p.value, share = condition$N / nrow(dat))
}
difference <- function(condition) -condition$mean
estimate <- function(dat) t.test(DV ~ group, dat)
"""
FAULTS = """
numbered <- function(replicate, mean) replicate
deep <- function(x) stop("no luck with ", x)
faulty <- function(x) {
  print(x); message("chatter"); system("true")
  if (x == 3) deep(x)
  if (x %in% 4:5) sqrt(-1)
  if (x == 7) quit(status = 0)
  if (x == 9) tools::pskill(Sys.getpid(), tools::SIGKILL)
  x / 100
}
stuck <- function(x) if (x == 2) system("sleep 1234") else x / 100
"""


def processes_left():
    """Those of R, and what the tests' R code starts, that are descended from this process."""
    alive = (p for p in psutil.Process().children(recursive=True) if p.status() != "zombie")
    return [p for p in alive if p.name() in ("R", "sleep")]


@pytest.fixture
def mixed(throwaway):
    throwaway.write("rivals.R", RIVALS)
    throwaway.write("lib/noise.R", "noise <- function(n) rnorm(n)\n")
    throwaway.model(
        """
        def slope(data):
            return {"estimate": {"x": np.polyfit(data.x, data.y, 1)[0]}}
        """
    )
    throwaway.configure(
        replicates=12,
        generator="rivals.R:line",
        steps={"fit": {"name": "rivals.R:fitted", "vary": {"power": [0, 1]}, "store": True}},
        methods={
            "r": "rivals.R:whole",
            "python": "model.py:slope",
            "resampled": "rivals.R:resampled",
            "scored": {"name": "rivals.R:whole", "score": "rivals.R:residual"},
        },
    )
    return throwaway


def test_every_way_of_running_gives_the_same(mixed):
    serial = mixed.clean_run()
    found = serial.replicates.compute()
    np.testing.assert_allclose(
        found["estimate"].sel(test="r[power=0].x"), found["estimate"].sel(test="python.x")
    )
    assert (found["aim"].sel(test="scored[power=1]") == found["mean"]).all()
    assert np.unique(found["noise"].sel(test="scored[power=1]")).size == 24
    assert "class lm" in repr(serial.step("fit", replicate=3, mean=1, power=0))

    mixed.run("replicates=5")
    for shard in ("1/2", "2/2"):
        assert main(["run", str(mixed.file), "--out", f"{mixed.out}2", "--shard", shard]) == 0
    assert main(["merge", f"{mixed.out}2"]) == 0
    workers = simstudy.run(mixed.file, ["cluster.workers=2"], f"{mixed.out}3")
    for results in (mixed.run(), simstudy.open_results(f"{mixed.out}2"), workers):
        assert results.replicates.compute().identical(found)
    assert main(["verify", str(mixed.out)]) == 0


def test_the_command_and_its_forks_agree_with_a_serial_run(mixed):
    process = mixed.start()
    _, said = process.communicate()
    assert process.returncode == 0
    assert "not reproducible" not in said
    mixed.assert_equals_clean_run(simstudy.open_results(mixed.out))


def test_a_worker_needs_no_disk_in_common_but_the_same_packages(mixed, tmp_path):
    job = pickle.loads(pickle.dumps(make_plan(load_study(mixed.file)).job))
    shutil.rmtree(mixed.folder)
    generate = load_job(job, {}, tmp_path)[1].generators["rivals.R:line"].function
    assert generate(np.random.default_rng(0), mean=1)["data"].to_python().shape == (12, 2)
    job.code["generator rivals.R:line"]["R itself"] = "3.6.0"
    with pytest.raises(InputError, match=r"R itself went from 3\.6\.0 to"):
        load_job(job, {}, tmp_path)


def test_simdesigns_functions_run_as_they_are(throwaway, numbers_from_r):
    throwaway.write("sim.R", SIMDESIGN)
    throwaway.configure(
        generator={"name": "sim.R:Generate", "N": 10},
        methods={"a": "sim.R:Analyse", "b": "sim.R:estimate"},
        truth="sim.R:difference",
    )
    results = throwaway.run()
    assert (results.replicates["pvalue"].sel(test="a.share") == 0.5).all()
    bias = results.measure("bias").sel(test="b")
    assert (abs(bias["bias"]) < 4 * bias["mcse"]).all()

    data = throwaway.folder / "data.rds"
    where = ["--cell", "mean=1", "--replicate", "7", "--save", str(data)]
    assert main(["replay", str(throwaway.out), *where]) == 0
    code = "numbers <- t.test(DV ~ group, readRDS('data.rds'))$p.value"
    stored = results.replicates["pvalue"].sel(test="a.welch", mean=1, replicate=7)
    assert numbers_from_r(code, throwaway.folder) == [float(stored)]


def test_a_fault_costs_one_replicate(throwaway, capfd):
    throwaway.write("f.R", FAULTS)
    throwaway.configure(
        replicates=12, generator="f.R:numbered", grid={"mean": [0]}, methods={"m": "f.R:faulty"}
    )
    results = throwaway.run()
    expected = np.where(np.isin(range(12), [3, 7, 9]), np.nan, np.arange(12) / 100)
    np.testing.assert_array_equal(results.replicates["pvalue"].values.ravel(), expected)
    said = capfd.readouterr().err
    for text in ("RError: no luck with 3", "RWarning: NaNs produced", "R ended: exit status 0"):
        assert text in said
    assert not processes_left()
    assert main(["replay", str(throwaway.out), "--cell", "mean=0", "--replicate", "3"]) == 1
    assert "faulty(data1)\n  deep(x)\n  stop(" in capfd.readouterr().err


def test_a_timeout_costs_one_replicate_and_leaves_no_process(throwaway):
    throwaway.write("f.R", FAULTS)
    throwaway.configure(
        replicates=5, generator="f.R:numbered", grid={"mean": [0]}, methods={"m": "f.R:stuck"}
    )
    found = throwaway.run("timeout=2").replicates["pvalue"].values.ravel()
    np.testing.assert_array_equal(found, [0, 0.01, np.nan, 0.03, 0.04])
    assert not [
        p for p in psutil.process_iter(["cmdline"]) if p.info["cmdline"] == ["sleep", "1234"]
    ]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_is_quiet_and_is_no_failure_of_a_replicate(throwaway):
    wait = "m <- function(x) { if (x == 3) { file.create('waiting'); Sys.sleep(600) }; 0.5 }"
    throwaway.write("f.R", f"{FAULTS}\n{wait}")
    throwaway.configure(generator="f.R:numbered", grid={"mean": [0]}, methods={"m": "f.R:m"})
    process = throwaway.start("cluster=serial")
    throwaway.wait_for((throwaway.folder / "waiting").exists)
    os.killpg(process.pid, signal.SIGINT)
    _, said = process.communicate(timeout=180)
    assert said.strip().startswith("simstudy: interrupted")
    assert not simstudy.open_results(throwaway.out).cube["n_failed"].any()


def test_functions_that_share_state_are_called_in_the_order_of_a_plain_loop(throwaway):
    throwaway.write("f.R", "g <- function(mean) last <<- runif(1)\nm <- function(x) x == last")
    throwaway.configure(generator="f.R:g", methods={"m": "f.R:m"}, verify=False)
    assert (throwaway.run().replicates["reject"] == 1).all()


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("nopkg::fit", "no package called .nopkg."),
        ("stats::t.tset", "did you mean 't.test'"),
        ({"name": "stats::t.test", "var.equl": True}, "did you mean 'var.equal'"),
        ("f.R:uses", "needs the R package nopkg, which is not installed"),
        ("f.R:number", "is a numeric, not a function"),
        ("broken.R:f", r"broken\.R:2:0: unexpected end of input"),
    ],
)
def test_what_is_missing_is_named_before_any_work(throwaway, method, message):
    throwaway.write("f.R", "uses <- function(x) nopkg::fit(x)\nnumber <- 1")
    throwaway.write("broken.R", "f <- function(x) {")
    throwaway.configure(methods={"m": method})
    with pytest.raises(InputError, match=message):
        throwaway.run()
    assert not throwaway.out.exists()
    assert not processes_left()


def test_only_a_study_that_names_r_needs_it(throwaway, monkeypatch):
    monkeypatch.setenv("SIMSTUDY_RSCRIPT", str(throwaway.folder / "none"))
    code = (
        f"import simstudy, sys; simstudy.run({str(throwaway.file)!r}, ['cluster=serial'], "
        f"{str(throwaway.out)!r}); sys.exit('simstudy.contract.r' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    Host.end_processes()
    throwaway.configure(methods={"t": "stats::t.test"})
    with pytest.raises(InputError, match=r"SIMSTUDY_RSCRIPT is .*none, which is no program"):
        throwaway.run()


def test_check_finds_a_generator_that_sets_its_own_seed(throwaway, capsys):
    throwaway.write("f.R", "g <- function(mean) { set.seed(1); rnorm(5, mean) }")
    throwaway.configure(generator="f.R:g", methods={"t": "stats::t.test"})
    assert main(["check", str(throwaway.file)]) != 0
    assert "sets its own seed" in "".join(capsys.readouterr())
    throwaway.edit("f.R", "set.seed(1); ", "")
    assert main(["check", str(throwaway.file)]) == 0


def test_the_example(tmp_path):
    assert main(["new", "--example", "r", str(tmp_path)]) == 0
    bias = simstudy.run(tmp_path, ["cluster=serial", "replicates=30"], tmp_path / "o").measure(
        "bias"
    )
    assert (abs(bias["bias"]) < 4 * bias["mcse"]).all()
