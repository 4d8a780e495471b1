"""A scheduler that someone else started."""

import contextlib
import json
import ssl
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from distributed import Client, Security
from distributed.versions import VersionMismatchWarning

from simstudy.errors import InputError, RunError

CONNECT_SECONDS = 15
TLS_KEYS = ("tls_ca_file", "tls_cert", "tls_key")


@contextlib.contextmanager
def external_client(cluster: Mapping[str, Any]) -> Iterator[Client]:
    address = cluster.get("address") or _address_in(cluster["scheduler_file"])
    security = _security(cluster)
    if security and "://" not in address:
        address = f"tls://{address}"
    try:
        with warnings.catch_warnings():
            # The engine compares the versions that matter, and says so more briefly.
            warnings.simplefilter("ignore", VersionMismatchWarning)
            client = Client(
                address,
                security=security,
                timeout=min(CONNECT_SECONDS, cluster.get("worker_timeout", CONNECT_SECONDS)),
                set_as_default=False,
            )
    except (ValueError, TypeError, ssl.SSLError) as error:
        hint = f"; set cluster.{', cluster.'.join(TLS_KEYS)}" if "TLS" in str(error) else ""
        problem = str(error).splitlines()[0]
        raise InputError(f"cannot connect to {address!r}: {problem}{hint}") from None
    except OSError as error:
        raise RunError(
            f"no Dask scheduler answers at {address} ({error.__cause__ or error})"
        ) from None
    with client:
        yield client


def _address_in(file: str) -> str:
    try:
        return str(json.loads(Path(file).expanduser().read_bytes())["address"])
    except OSError as error:
        raise InputError(f"cannot read cluster.scheduler_file {file!r}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file!r} was not written by `dask scheduler --scheduler-file`") from None


def _security(cluster: Mapping[str, Any]) -> Security | None:
    files = {key: Path(cluster[key]).expanduser() for key in TLS_KEYS if cluster.get(key)}
    if not files:
        return None
    for key in TLS_KEYS:
        if key not in files:
            raise InputError(f"TLS needs cluster.{key} too")
        if not files[key].is_file():
            raise InputError(f"cluster.{key}: no such file: {cluster[key]!r}")
    return Security(
        require_encryption=True,
        tls_ca_file=str(files["tls_ca_file"]),
        tls_client_cert=str(files["tls_cert"]),
        tls_client_key=str(files["tls_key"]),
    )
