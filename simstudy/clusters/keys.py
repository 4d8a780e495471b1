"""TLS keys made for one run. Whoever can reach a Dask scheduler or worker can run code on it."""

import datetime

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from distributed import Security


def fresh_keys() -> tuple[str, str]:
    """Make a key and its self-signed certificate, as PEM text.

    Dask's own are RSA, which takes a tenth of a second or more to make and slows every connection.
    """
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "simstudy")])
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    # Valid since yesterday, for a node whose clock is behind.
    certificate = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), now - day, now + 3650 * day
    ).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return secret.decode(), certificate.public_bytes(pem).decode()


def security_of(key: str, certificate: str) -> Security:
    """Admit only those who have the key. Both may be PEM text or the names of files."""
    roles = ("client", "scheduler", "worker")
    return Security(
        require_encryption=True,
        tls_ca_file=certificate,
        **{f"tls_{role}_key": key for role in roles},
        **{f"tls_{role}_cert": certificate for role in roles},
    )
