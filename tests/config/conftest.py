import pytest

from simstudy.config import load_study
from simstudy.errors import InputError

STUDY = """\
seed: 2021
replicates: 1000
alpha: [0.01, 0.05]
generator: {name: "model.py:two_groups", sd: 1.5}
grid:
  delta: [0, 0.25]
  size: [{n: 40, p: 159}, {n: 80, p: 331}]
methods:
  welch: {name: "scipy.stats:ttest_ind", equal_var: false}
  mine: {name: "model.py:my_test"}
"""


@pytest.fixture
def text():
    return STUDY


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Load the model study, or other text or bytes, from study.yaml in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def load(*overrides, text=STUDY, **files):
        for name, content in {"study": text, **files}.items():
            path = tmp_path / f"{name.replace('__', '/')}.yaml"
            path.parent.mkdir(exist_ok=True, parents=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_study("study.yaml", overrides)

    return load


@pytest.fixture
def refusal(load):
    def refusal(*overrides, **files):
        with pytest.raises(InputError) as raised:
            load(*overrides, **files)
        assert "\n" not in str(raised.value)
        return str(raised.value)

    return refusal
