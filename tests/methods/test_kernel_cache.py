from simstudy.methods.kernels import compiling


def test_kernels_of_different_widths_are_cached_apart(monkeypatch):
    def cache_name(width):
        def double(x):
            return 2 * x

        monkeypatch.setattr(compiling, "WIDTH", width)
        return compiling.kernel(double)._cache._impl.filename_base

    assert cache_name(4) == cache_name(4) != cache_name(8)
