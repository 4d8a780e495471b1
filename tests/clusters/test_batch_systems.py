"""The jobs' scripts. tests/sites runs them on a real SLURM and a real Grid Engine."""

import subprocess

import pytest
from distributed import Security

from simstudy.cli import main
from simstudy.clusters import open_client
from simstudy.clusters.batch_systems import make_job
from simstudy.clusters.tuning import usable_cores
from simstudy.config import load_study
from simstudy.errors import InputError


def settings(kind, *overrides):
    return load_study("figure2", [f"cluster={kind}", *(f"cluster.{o}" for o in overrides)]).cluster


@pytest.mark.parametrize(
    ("kind", "header"),
    [
        ("slurm", ["#SBATCH -t 26:30:00", "#SBATCH -A lab", "#SBATCH --cpus-per-task=3"]),
        ("pbs", ["#PBS -l walltime=26:30:00", "#PBS -A lab", "ncpus=3"]),
        ("sge", ["#$ -l h_rt=26:30:00", "#$ -P lab", "#$ -S /bin/bash"]),
        ("lsf", ["#BSUB -W 26:30\n", '#BSUB -P "lab"', "#BSUB -n 3"]),
    ],
)
def test_the_script_asks_for_what_the_settings_say(tmp_path, kind, header):
    cluster = settings(kind, "walltime=1-02:30:00", "account=lab", "cores=3", "python=/my env/py")
    security = Security(tls_ca_file="ca", tls_worker_cert="cert", tls_worker_key="key")
    script = make_job(cluster, "job0", "tls://127.0.0.1:1", security, tmp_path).job_script()
    worker = ["'/my env/py' -m", "--nworkers 3", "--nthreads 1", "--tls-key key"]
    for part in [*header, *worker, f"--lifetime {26 * 3600 + 28 * 60}s"]:
        assert part in script
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)


@pytest.mark.parametrize(
    "name", ["SLURM_CPUS_PER_TASK", "NSLOTS", "LSB_DJOB_NUMPROC", "NCPUS", "PBS_NUM_PPN"]
)
def test_a_job_uses_only_the_cores_that_it_was_given(monkeypatch, name):
    monkeypatch.setattr("dask.system.CPU_COUNT", 64)
    monkeypatch.setenv(name, "3")
    assert usable_cores() == 3


def test_a_machine_without_the_batch_system(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with (
        pytest.raises(InputError, match="needs the command sbatch"),
        open_client(settings("slurm")),
    ):
        pass


@pytest.mark.parametrize("kind", ["job", "array"])
def test_the_package_prints_its_templates(kind, capsys):
    assert main(["template", kind]) == 0
    script = capsys.readouterr().out
    assert "#SBATCH --requeue" in script
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)
