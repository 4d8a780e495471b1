import os
import subprocess
import sys

from simstudy.methods.kernels import compiling


def test_kernels_of_different_widths_are_cached_apart(monkeypatch):
    def cache_name(width):
        def double(x):
            return 2 * x

        monkeypatch.setattr(compiling, "WIDTH", width)
        return compiling.kernel(double)._cache._impl.filename_base

    assert cache_name(4) == cache_name(4) != cache_name(8)


def test_one_process_says_that_it_compiles_and_none_that_finds_the_cache(tmp_path):
    def notices(*calls):
        imports = "from simstudy.methods.kernels import samples, symmetric; import numpy as np"
        command = [sys.executable, "-c", "; ".join([imports, "x = np.eye(3)", *calls])]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        assert not done.stdout
        return done.stderr.count("Compiling")

    first = "samples.sum_of_products(x)", "symmetric.mixed_polynomials(x, 2)"
    assert notices(*first) == 1
    # Another worker goes on to another kernel.
    assert notices("symmetric.column_polynomials(x, 2)") == 0
    for index in tmp_path.rglob("*.nbi"):
        os.utime(index, (0, 0))
    assert notices(*first) == 0
    assert notices("symmetric.column_polynomials(x, 6)") == 1
