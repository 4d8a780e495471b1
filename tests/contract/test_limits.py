import pytest

from simstudy.errors import InputError


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("{'estimate': np.resize(x, 100_001)}", "100,001 results, and the limit is 100,000"),
        ("{str(x[0]): {'estimate': 1}}", "the names of its results keep changing"),
        ("{'estimate': 1, str(x[0]): 2}", "the names of its results keep changing"),
    ],
)
def test_too_many_terms_or_ever_new_ones_are_refused(throwaway, returned, message):
    throwaway.model(f"def wide(x):\n    count('wide')\n    return {returned}")
    throwaway.use("wide", replicates=100_000)
    with pytest.raises(InputError, match=message):
        throwaway.run()
    assert throwaway.calls("wide") < 5000
