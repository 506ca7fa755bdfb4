"""Watch a run on a server, live in the terminal."""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from pathlib import Path

from emsactors.cli import options, serve
from emsactors.domain.errors import InputError

SPEED = 10.0


def configure(parser: ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group()
    which.add_argument("run", nargs="?", metavar="RUN", help="a run's id (default: the newest)")
    which.add_argument(
        "--start", metavar="SCENARIO", help="make a run, play it, and delete it on leaving"
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="with --start; repeatable"
    )
    parser.add_argument(
        "--speed",
        type=float,
        metavar="MINUTES",
        help=f"play so many minutes a second (default: {SPEED:g} with --start, else only watch)",
    )
    parser.add_argument(
        "--interval", type=float, default=0.25, metavar="SECONDS", help="between frames"
    )
    serve.add_address(parser, "the server's name or address")
    parser.add_argument("--tls", action="store_true", help="connect by TLS")
    parser.add_argument(
        "--tls-ca", type=Path, metavar="FILE", help="by TLS, trusting this PEM file"
    )


def execute(args: Namespace) -> None:
    from grpc import StatusCode

    from emsactors_client import ServerError

    if args.set and not args.start:
        raise InputError("--set changes a new run. Add --start SCENARIO.")
    address = f"[{args.host}]:{args.port}" if ":" in args.host else f"{args.host}:{args.port}"
    try:
        _watch(address, args)
    except ServerError as error:
        if error.code is StatusCode.UNAVAILABLE:
            raise InputError(
                f"no server answers at {address} ({error}). Start one with `emsactors serve`, "
                "or check --host, --port and --tls."
            ) from None
        raise InputError(str(error)) from None


def _watch(address: str, args: Namespace) -> None:
    from emsactors_client import Client
    from emsactors_client.terminal import show

    with ExitStack() as stack:
        tls = args.tls_ca or args.tls
        client = stack.enter_context(Client(address, token=serve.token(args), tls=tls))
        if args.start:
            run = stack.enter_context(client.create(args.start, options.settings(args)))
        elif args.run or (runs := client.runs()):
            run = client.open(args.run or runs[-1].id)
        else:
            raise InputError(f"the server at {address} has no run. Make one with --start demo.")
        if args.start or args.speed is not None:
            run.play(minutes_per_second=SPEED if args.speed is None else args.speed)
        show(f"{run.name} ({run.id})", run.layout, run.frames(interval_s=args.interval))
