"""HTTPS, with the owner's certificate or a self-signed one made on first use."""

import socket
import ssl
from datetime import UTC, datetime
from pathlib import Path

from hivehive.core.errors import HiveError
from hivehive.core.files import write_durably
from hivehive.core.wording import Message
from hivehive.web.settings import ServerSettings


def tls_context(settings: ServerSettings, keys_folder: Path) -> ssl.SSLContext:
    """Blocks."""
    certificate = Path(settings.tls_certificate or keys_folder / "self-signed.pem").expanduser()
    if not settings.tls_certificate and not certificate.exists():
        write_durably(certificate, _self_signed(), mode=0o600)
    key = Path(settings.tls_key).expanduser() if settings.tls_key else None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2  # The ESP8266 speaks nothing newer.
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        files = f"{certificate} and {key}" if key else certificate
        raise HiveError(
            Message(
                "Cannot load a certificate and its key from {files}: {error}",
                files=files,
                error=error,
            )
        ) from error
    return context


def _self_signed() -> bytes:
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import rsa

    # RSA is what every build of the ESP8266's TLS library can verify.
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "HiveHive")])
    host = socket.gethostname().encode("ascii", "ignore").decode() or "hivehive"
    hosts = [x509.DNSName(text) for text in (host, f"{host}.local", "localhost")]
    # The dates are fixed, since a Pi's clock may be wrong on its first start.
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(datetime(2020, 1, 1, tzinfo=UTC))
        .not_valid_after(datetime(2099, 1, 1, tzinfo=UTC))
        .add_extension(x509.SubjectAlternativeName(hosts), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return private + certificate.public_bytes(pem)
