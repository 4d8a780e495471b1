import pytest

from simstudy.datafiles import Layout, read_table


@pytest.fixture
def read(tmp_path):
    def read(content, keep=("class",), **layout):
        path = tmp_path / "données (2).dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, Layout(**layout), keep=keep)

    return read
