"""Serve live runs over gRPC, for other programs to watch, step and steer."""

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from codecs import BOM_UTF16_LE
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path

from emsactors.domain.errors import InputError
from emsactors_server.options import DEFAULT_PORT, TOKEN_VARIABLE, Limits, Options


def configure(parser: ArgumentParser) -> None:
    add_address(parser, "an IP address to listen on; any but loopback needs a token")
    parser.add_argument(
        "--state-dir", type=Path, metavar="DIR", help="keep runs here, to outlive the server"
    )
    parser.add_argument("--tls-cert", type=Path, metavar="FILE", help="a PEM certificate chain")
    parser.add_argument("--tls-key", type=Path, metavar="FILE", help="its private key")
    limits = parser.add_argument_group("limits")
    for limit in fields(Limits):
        limits.add_argument(
            f"--max-{limit.name.replace('_', '-')}",
            type=_whole(1),
            default=limit.default,
            metavar="N",
            help=f"{limit.metadata['help']} (default: {limit.default:,})",
        )


def add_address(parser: ArgumentParser, host: str) -> None:
    parser.add_argument("--host", default=Options.host, help=f"{host} (default: %(default)s)")
    parser.add_argument(
        "--port",
        type=_whole(0, 65535),
        default=DEFAULT_PORT,
        metavar="N",
        help="(default: %(default)s)",
    )
    parser.add_argument(
        "--token-file",
        type=Path,
        metavar="FILE",
        help=f"a file that holds the token (default: the variable {TOKEN_VARIABLE})",
    )


def _whole(least: int, most: int = 2**31 - 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise ArgumentTypeError(f"give a whole number from {least} to {most:,}, not '{text}'")
        return int(text)

    return parse


def token(args: Namespace) -> str | None:
    """Never an argument, which every user of the machine could read."""
    if not args.token_file:
        return os.environ.get(TOKEN_VARIABLE)
    try:
        data: bytes = args.token_file.read_bytes()
    except OSError as error:
        raise InputError(
            f"--token-file: cannot read {args.token_file}: {error.strerror}. Check the path."
        ) from None
    # PowerShell's > writes UTF-16.
    return data.decode(
        "utf-16" if data.startswith(BOM_UTF16_LE) else "utf-8-sig", "replace"
    ).strip()


def execute(args: Namespace) -> None:
    # No process that speaks gRPC is forked. It reads these on import.
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    from emsactors_server.serving import serve

    limits = Limits(**{limit.name: getattr(args, f"max_{limit.name}") for limit in fields(Limits)})
    options = Options(
        host=args.host,
        port=args.port,
        state_dir=args.state_dir,
        token=token(args),
        tls_cert=args.tls_cert,
        tls_key=args.tls_key,
        limits=limits,
    )
    serve(options, lambda address: print(f"Serving on {address}", flush=True))
