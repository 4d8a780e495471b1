import socket

import pytest
from distributed import LocalCluster, Security

from simstudy.clusters import open_client
from simstudy.errors import InputError, RunError


def test_a_scheduler_with_tls_is_used_and_left_running(tmp_path):
    security = Security.temporary()
    (tmp_path / "cert").write_text(security.tls_client_cert)
    (tmp_path / "key").write_text(security.tls_client_key)
    keys = {"tls_ca_file": "cert", "tls_cert": "cert", "tls_key": "key"}
    keys = {key: str(tmp_path / name) for key, name in keys.items()}
    with LocalCluster(
        n_workers=1,
        processes=False,
        host="127.0.0.1",
        security=security,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "scheduler_file": tmp_path / "file"},
    ) as running:
        for way in {"address": running.scheduler_address}, {"scheduler_file": tmp_path / "file"}:
            with open_client({"kind": "external", **way, **keys}) as client:
                assert client.submit(abs, -3).result() == 3
        with (
            pytest.raises(InputError, match=r"cluster\.tls_ca_file"),
            open_client({"kind": "external", "address": running.scheduler_address}),
        ):
            pass


def test_no_scheduler_at_the_address():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with (
            pytest.raises(RunError, match=f"no Dask scheduler answers at {address}"),
            open_client({"kind": "external", "address": address, "worker_timeout": 1}),
        ):
            pass
