"""Who may come in: first the client's certificate, then its login."""

import contextlib
import hashlib
import hmac
import logging
from typing import Any

from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.user_managers import UserManager
from asyncua.ua.status_codes import StatusCodes
from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import Encoding

from twin.errors import InputError
from twin.ports import OutputContext
from twin_adapters.opcua import certificates
from twin_adapters.opcua.server.config import OpcUaServerConfig

_log = logging.getLogger(__name__)

_MOST_REJECTED = 20
_MOST_REMEMBERED_WARNINGS = 200


class Gate(UserManager):
    """Reads its files and secrets when it is made. It refuses a client by raising ServiceError."""

    def __init__(self, config: OpcUaServerConfig, context: OutputContext) -> None:
        self._config, self._name = config, context.name
        self._rejected = context.folder.absolute() / "rejected"
        self._pinned = [each for file in config.client_certificates for each in certificates.read_certificates(file)]
        self._authorities = certificates.read_certificates(config.ca_file) if config.ca_file else []
        self._passwords = {name: _digest(user.password.reveal()) for name, user in config.users.items()}
        for name, digest in self._passwords.items():
            if digest == _digest(""):
                raise InputError(f"the password of {name} is empty; put one into its file")
        self._warned: set[str] = set()

    def check_certificate(self, shown: bytes | None, application: str | None) -> None:
        """`shown` must be that of the secure channel, the only one whose key the client has proved to hold."""
        if self._config.security == "none":
            return
        # Anyone may open a plain channel, to ask for the endpoints.
        if not shown:
            raise self._refusal(StatusCodes.BadSecurityModeRejected, "it must sign and encrypt")
        client = x509.load_der_x509_certificate(shown)
        known_as = f"its certificate {certificates.thumbprint(client)}"
        if client not in self._pinned and not any(_vouches(authority, client) for authority in self._authorities):
            reason = f"{known_as} is not trusted; {self._keep_rejected(client)}"
            raise self._refusal(StatusCodes.BadCertificateUntrusted, reason)
        if not certificates.is_in_date(client):
            dates = f"from {client.not_valid_before_utc:%Y-%m-%d} to {client.not_valid_after_utc:%Y-%m-%d}"
            raise self._refusal(StatusCodes.BadCertificateTimeInvalid, f"{known_as} is valid only {dates}")
        if application not in certificates.application_uris(client):
            raise self._refusal(StatusCodes.BadCertificateUriInvalid, f"{known_as} is for another application URI")
        if warning := certificates.expiry_warning(client, f"the client certificate {certificates.thumbprint(client)}"):
            self._warn_once(warning)

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> User:
        """Nobody gets the library's role of admin, which may rewrite the address space."""
        if self._passwords and not hmac.compare_digest(self._passwords.get(username or "", b""), _digest(password)):
            # An unknown name stays out of the log, since it may be a password in the wrong field.
            reason = f"wrong password for {username}" if username in self._passwords else "unknown user"
            raise self._refusal(StatusCodes.BadUserAccessDenied, reason)
        return User(UserRole.User, username)

    def is_operator(self, user: User) -> bool:
        known = self._config.users.get(user.name or "")
        return known is not None and known.role == "operator"

    def _keep_rejected(self, client: x509.Certificate) -> str:
        """Returns the mend."""
        file = self._rejected / f"{certificates.thumbprint(client)}.der"
        with contextlib.suppress(OSError):
            if not file.exists() and len(list(self._rejected.glob("*.der"))) < _MOST_REJECTED:
                certificates.write_private(file, client.public_bytes(Encoding.DER))
            if file.exists():
                return f"if the client itself shows this thumbprint, add '{file}' to client_certificates"
        return "export it from the client, and add the file to client_certificates"

    def _refusal(self, code: int, reason: str) -> ServiceError:
        self._warn_once(f"a client is refused: {reason}")
        return ServiceError(code)

    def _warn_once(self, message: str) -> None:
        """A client that is turned away tries again every few seconds."""
        if message not in self._warned:
            if len(self._warned) >= _MOST_REMEMBERED_WARNINGS:
                self._warned.clear()
            self._warned.add(message)
            _log.warning("server %s: %s", self._name, message)


def _digest(password: str | None) -> bytes:
    """So that a comparison takes the same time for any length."""
    return hashlib.sha256((password or "").encode(errors="surrogateescape")).digest()


def _vouches(authority: x509.Certificate, client: x509.Certificate) -> bool:
    try:
        client.verify_directly_issued_by(authority)
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm):
        return False
    return certificates.is_in_date(authority)
