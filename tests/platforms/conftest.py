import os
import sys
from pathlib import Path

import pytest


@pytest.fixture
def imitating(tmp_path_factory):
    """Give the environment of a process that takes itself to be on linux, darwin or win32."""
    if sys.platform != "linux":
        pytest.skip("the imitations need Linux")

    def environment(system):
        paths = [str(Path(__file__).with_name("imitation")), os.environ.get("PYTHONPATH")]
        return os.environ | {
            "IMITATE": "" if system == "linux" else system,
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
            "PYTHONIOENCODING": "cp1252" if system == "win32" else "utf-8",
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "TMPDIR": str(tmp_path_factory.mktemp("tmp")),
            "COLUMNS": "100",
        }

    return environment
