from simstudy import generators, methods
from simstudy.cli import main


def test_everything_is_listed_with_its_parameters(capsys):
    assert main(["list"]) == 0
    words = capsys.readouterr().out.replace(",", " ").replace(")", " ").split()
    functions = [name for name in generators.__all__ + methods.__all__ if name.islower()]
    assert set(words) >= {*functions, "table5", "slurm", "calibration=auto"}


def test_one_name_is_described_in_full(capsys):
    assert main(["list", "one_factor"]) == 0
    assert capsys.readouterr().out.startswith("one_factor(n, p, rho")
    assert main(["list", "slurm"]) == 0
    assert "walltime:" in capsys.readouterr().out
    assert main(["list", "method"]) == 2
    assert "did you mean 'methods'?" in capsys.readouterr().err
