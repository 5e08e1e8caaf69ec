"""Which endpoint to use, whether to trust it, and how to prove who is calling."""

from collections.abc import Sequence
from ipaddress import ip_address
from typing import Any

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies, uacrypto
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import verification

from twin.ports import SourceContext
from twin_adapters.opcua import certificates
from twin_adapters.opcua.config import OpcUaSourceConfig

_MODES = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
_POLICIES: dict[str, Any] = {
    "Aes256_Sha256_RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
    "Aes128_Sha256_RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
}


class Security:
    """Reads its files and secrets when it is made. It refuses a server by raising ConnectionError."""

    def __init__(self, config: OpcUaSourceConfig, context: SourceContext) -> None:
        self._config = config
        self._folder = context.folder
        self._password = config.password.reveal() if config.password else None
        trust_file = config.server_certificate or config.ca_file
        self._trusted = certificates.read_certificates(trust_file) if trust_file else []
        self._server: x509.Certificate | None = None
        self._uri = f"urn:turbotwin:{context.identity}"
        self._identity: certificates.Identity | None = None
        if config.certificate and config.private_key:
            self._identity = certificates.read_identity(config.certificate, config.private_key)
        elif config.security != "none":
            self._identity = certificates.kept_identity(context.folder, self._uri)

    def secure(self, client: Client, endpoints: Sequence[ua.EndpointDescription]) -> None:
        """Set the client up for the endpoint that the config asks for."""
        policy, endpoint = self._choose(endpoints)
        own = self._identity
        client.application_uri = own.uri if own else self._uri
        if own is None:
            return
        server = uacrypto.x509_from_der(endpoint.ServerCertificate)  # type: ignore[no-untyped-call]
        if server is None:
            raise ConnectionError("the server shows no certificate; give it one")
        if not self._config.trust_any_server:
            self._verify(server)
        self._server = server
        client.security_policy = _POLICIES[policy](server, own.certificate, own.key, endpoint.SecurityMode)
        client.uaclient.set_security(client.security_policy)

    async def log_in(self, client: Client) -> None:
        config = self._config
        if self._password and config.security == "sign" and not config.may_expose_password:
            token = client.server_policy(ua.UserTokenType.UserName)
            if token.SecurityPolicyUri == security_policies.SecurityPolicyNone.URI:
                raise ConnectionError(
                    "the server wants the password in the clear; "
                    'set security = "encrypt", or allow_plain_password = true'
                )
        await client.activate_session(config.username, self._password)

    def trust_hint(self) -> str:
        """The end of a message about a server that turns this client away."""
        if self._identity is None:
            return ""
        thumbprint = certificates.thumbprint(self._identity.certificate)
        return f"; have the server trust {self._identity.file} (thumbprint {thumbprint})"

    def expiry_warning(self) -> str | None:
        watched = [(self._identity.certificate, str(self._identity.file))] if self._identity else []
        if self._server:
            watched.append((self._server, "the server's certificate"))
        if self._config.ca_file:
            watched += [(each, f"the authority {each.subject.rfc4514_string()}") for each in self._trusted]
        return ". ".join(filter(None, (certificates.expiry_warning(*each) for each in watched))) or None

    def _choose(self, endpoints: Sequence[ua.EndpointDescription]) -> tuple[str, ua.EndpointDescription]:
        config = self._config
        offers = {
            (security, (endpoint.SecurityPolicyUri or "").rpartition("#")[2]): endpoint
            for endpoint in endpoints
            for security, mode in _MODES.items()
            if endpoint.SecurityMode == mode
        }
        secure_policies = [config.policy] if config.policy else list(_POLICIES)
        for policy in ["None"] if config.security == "none" else secure_policies:
            if endpoint := offers.get((config.security, policy)):
                return policy, endpoint
        offered = ", ".join(f"{security} ({policy:.40})" for security, policy in sorted(offers))
        raise ConnectionError(f"no endpoint fits; set security and policy to one of the server's: {offered}")

    def _verify(self, server: x509.Certificate) -> None:
        if not certificates.is_in_date(server):
            raise ConnectionError(
                f"the server's certificate is valid only from {server.not_valid_before_utc:%Y-%m-%d} "
                f"to {server.not_valid_after_utc:%Y-%m-%d}; have it renewed, or set this machine's clock"
            )
        if self._config.ca_file:
            self._verify_issuer_and_host(server)
        elif server not in self._trusted:
            # Named by its content, so that a later offer cannot replace a file that the user pinned.
            thumbprint = certificates.thumbprint(server)
            file = self._folder.absolute() / f"server-{thumbprint}.der"
            if not file.exists():
                certificates.write_private(file, server.public_bytes(Encoding.DER))
            raise ConnectionError(
                f"the server's certificate {'has changed' if self._trusted else 'is not trusted yet'}; "
                f"if the server itself shows the thumbprint {thumbprint}, set server_certificate = '{file}'"
            )

    def _verify_issuer_and_host(self, server: x509.Certificate) -> None:
        host = self._config.host
        subject: x509.IPAddress | x509.DNSName
        try:
            subject = x509.IPAddress(ip_address(host))
        except ValueError:
            subject = x509.DNSName(host)
        # The default rules are those of the web, which plant certificates seldom follow.
        lenient, either = verification.ExtensionPolicy.permit_all(), verification.Criticality.AGNOSTIC
        rules = verification.PolicyBuilder().extension_policies(
            ca_policy=lenient.require_present(x509.BasicConstraints, either, None),
            ee_policy=lenient.require_present(x509.SubjectAlternativeName, either, None),
        )
        try:
            rules.store(verification.Store(self._trusted)).build_server_verifier(subject).verify(server, [])
        except verification.VerificationError:
            raise ConnectionError(
                f"the server's certificate must name {host} and come from a valid authority in "
                f"{self._config.ca_file}; check url and ca_file, or give server_certificate instead"
            ) from None
