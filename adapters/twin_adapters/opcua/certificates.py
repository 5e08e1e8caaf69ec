"""Application instance certificates: reading them, and making one that lasts."""

import os
import socket
import tempfile
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from twin.errors import InputError

_LIFETIME = timedelta(days=30 * 365)
_NOTICE = timedelta(days=60)
_PEM_MARK = b"-----BEGIN"


@dataclass(frozen=True)
class Identity:
    """Who this application is to its peers."""

    file: Path
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey
    uri: str


def read_certificates(file: Path) -> list[x509.Certificate]:
    content = _read(file)
    try:
        if _PEM_MARK in content:
            return x509.load_pem_x509_certificates(content)
        return [x509.load_der_x509_certificate(content)]
    except ValueError:
        raise InputError(f"{file} holds no certificate; give a file in PEM or DER format") from None


def read_identity(file: Path, key_file: Path) -> Identity:
    certificate = read_certificates(file)[0]
    content = _read(key_file)
    load = serialization.load_pem_private_key if _PEM_MARK in content else serialization.load_der_private_key
    try:
        key = load(content, password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise InputError(f"{key_file} must hold a private key, PEM or DER, with no passphrase") from None
    if not isinstance(key, rsa.RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise InputError(f"{key_file} is not the RSA key of {file}; give the pair that was made together")
    if uris := application_uris(certificate):
        return Identity(file, certificate, key, uris[0])
    raise InputError(f"{file} has no application URI; have it issued with one as a subject alternative name")


def application_uris(certificate: x509.Certificate) -> list[str]:
    names = (each.value for each in certificate.extensions if isinstance(each.value, x509.SubjectAlternativeName))
    return [uri for each in names for uri in each.get_values_for_type(x509.UniformResourceIdentifier)]


def kept_identity(folder: Path, uri: str, host: str | None = None) -> Identity:
    """The self-signed identity in `folder`. It is made only once, because peers must be told to trust it.

    It names this machine, and `host` too.
    """
    file, key_file = folder / "certificate.der", folder / "private_key.pem"
    try:
        if not file.exists():
            key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
            plain = serialization.NoEncryption()
            write_private(key_file, key.private_bytes(Encoding.PEM, serialization.PrivateFormat.PKCS8, plain))
            write_private(file, _self_signed(key, uri, host).public_bytes(Encoding.DER))
    except OSError as error:
        raise InputError(f"cannot keep a certificate in {folder}: {error.strerror}") from None
    return read_identity(file, key_file)


def write_private(file: Path, content: bytes) -> None:
    """The file appears whole or not at all, with mode 0600."""
    file.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=file.parent, delete=False) as draft:
        draft.write(content)
        draft.flush()
        os.fsync(draft.fileno())
    Path(draft.name).replace(file)


def thumbprint(certificate: x509.Certificate) -> str:
    """For people to compare. It is SHA-1 because that is what OPC UA products show."""
    return certificate.fingerprint(hashes.SHA1()).hex().upper()


def is_in_date(certificate: x509.Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


def expiry_warning(certificate: x509.Certificate, what: str) -> str | None:
    end, now = certificate.not_valid_after_utc, datetime.now(UTC)
    if end - now > _NOTICE:
        return None
    return f"{what} {'expires' if end > now else 'expired'} on {end:%Y-%m-%d}; have it renewed"


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None


def _host_names(host: str | None) -> list[x509.GeneralName]:
    machine = x509.DNSName(socket.gethostname().encode("ascii", "ignore").decode())
    if host is None or host == machine.value:
        return [machine]
    try:
        address = ip_address(host)
    except ValueError:
        return [machine, x509.DNSName(host)]
    return [machine] if address.is_unspecified else [machine, x509.IPAddress(address)]


def _self_signed(key: rsa.RSAPrivateKey, uri: str, host: str | None) -> x509.Certificate:
    name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "TurboTwin")])
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    roles = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH])
    start = datetime.now(UTC) - timedelta(days=1)  # a peer's clock may be behind
    return (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + _LIFETIME)
        .add_extension(x509.SubjectAlternativeName([x509.UniformResourceIdentifier(uri), *_host_names(host)]), False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), True)
        .add_extension(usage, True)
        .add_extension(roles, False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()), False)
        .sign(key, hashes.SHA256())
    )
