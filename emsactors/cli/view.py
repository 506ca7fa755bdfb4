"""Watch and steer a run in the browser."""

from argparse import ArgumentParser, Namespace

from emsactors.cli import options
from emsactors.domain.errors import InputError

NEEDED = ("solara", "altair", "uvicorn", "starlette")


def configure(parser: ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument(
        "--port", type=int, default=8765, metavar="N", help="default 8765; 0 takes any free port"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def execute(args: Namespace) -> None:
    import sys
    import webbrowser
    from importlib.util import find_spec
    from threading import Thread

    if not all(map(find_spec, NEEDED)):
        raise InputError(
            'the page needs the view extra. Install again with it: pip install ".[view]" in the '
            'project\'s folder, or pip install "emsactors[view] @ URL" from its git URL or wheel.'
        )
    if not 0 <= args.port <= 65535:
        raise InputError(f"--port {args.port}: no such port. Give a number from 0 to 65535.")

    from emsactors.display.page.server import HOST, listen, serve
    from emsactors.display.page.tab import Tab
    from emsactors.inputs.files import bundled_names
    from emsactors.inputs.scenario_file import load

    scenario = load(args.scenario, options.settings(args))
    Tab({args.scenario: scenario})  # what cannot run is refused here, and not in the browser
    others = {name: load(name) for name in bundled_names() if name != args.scenario}

    with listen(args.port) as listener:
        address = f"http://{HOST}:{listener.getsockname()[1]}/"

        def announce() -> None:
            print(f"The page is at {address} (Ctrl-C stops it)", flush=True)
            if sys.stdout.isatty() and not args.no_browser:
                Thread(target=webbrowser.open, args=[address], daemon=True).start()

        try:
            serve({args.scenario: scenario, **others}, listener, announce)
        except KeyboardInterrupt:
            return  # the usual way to stop
