"""Who may reach the server: the address, the token and TLS."""

import ssl
from collections.abc import Awaitable, Callable
from hmac import compare_digest
from ipaddress import ip_address
from typing import Any

import grpc

from emsactors.domain.errors import InputError, warn
from emsactors_server.options import TOKEN_VARIABLE, Options

SHORTEST_TOKEN = 16
# Probes carry no token, and learn only that the server is up.
OPEN_TO_ALL = "/grpc.health.v1.Health/"


def checked_host(options: Options) -> str:
    """The address to bind, as gRPC writes it, if it is safe to."""
    try:
        address = ip_address("127.0.0.1" if options.host == "localhost" else options.host)
    except ValueError:
        raise InputError(
            f"--host: '{options.host}' is not an IP address. Give one, such as 127.0.0.1."
        ) from None
    token = options.token
    if token is not None and not (
        len(token) >= SHORTEST_TOKEN and all("!" <= letter <= "~" for letter in token)
    ):
        raise InputError(
            f"token: it needs {SHORTEST_TOKEN} or more ASCII characters, and no space. Make one "
            'with: python -c "import secrets; print(secrets.token_urlsafe())"'
        )
    if not address.is_loopback and token is None:
        raise InputError(
            f"--host: other machines can reach {address}, so it needs a token. "
            f"Give --token-file, or set {TOKEN_VARIABLE}."
        )
    if not address.is_loopback and not options.tls_cert:
        warn("Without TLS, the network can read the token. Give --tls-cert and --tls-key.")
    return f"[{address}]" if address.version == 6 else str(address)


def credentials(options: Options) -> grpc.ServerCredentials | None:
    certificate, key = options.tls_cert, options.tls_key
    if not (certificate or key):
        return None
    if not (certificate and key):
        raise InputError("--tls-cert and --tls-key go together. Give both.")
    try:
        # gRPC would report a bad pair only as a port that it cannot bind.
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
        return grpc.ssl_server_credentials([(key.read_bytes(), certificate.read_bytes())])
    except OSError as error:
        raise InputError(
            f"cannot use {certificate} and {key}: {error.strerror}. "
            "Give a certificate and its unencrypted key, both as PEM files."
        ) from None


class TokenCheck(grpc.aio.ServerInterceptor):
    def __init__(self, token: str) -> None:
        self._expected = f"Bearer {token}".encode()

    async def intercept_service(
        self,
        continuation: Callable[[grpc.HandlerCallDetails], Awaitable[Any]],
        details: grpc.HandlerCallDetails,
    ) -> Any:
        given = str(dict(details.invocation_metadata).get("authorization", ""))
        if details.method.startswith(OPEN_TO_ALL) or compare_digest(
            given.encode(errors="replace"), self._expected
        ):
            return await continuation(details)
        # As a stream, whatever the method, so that no message of a stranger's is parsed.
        return grpc.stream_stream_rpc_method_handler(_refuse)


async def _refuse(_: Any, context: Any) -> None:
    await context.abort(
        grpc.StatusCode.UNAUTHENTICATED,
        "authorization: the token is missing or wrong. Send the metadata 'Bearer TOKEN'.",
        (("emsactors-field", "authorization"),),
    )
