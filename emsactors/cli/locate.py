"""Solve a location model: where should the ambulances wait?"""

import sys
from argparse import ArgumentParser, Namespace

from emsactors.cli import options


def configure(parser: ArgumentParser) -> None:
    options.add_scenario(parser)
    options.add_out(parser)
    options.add_json(parser)


def execute(args: Namespace) -> int:
    from emsactors.analysis.locating import locate
    from emsactors.display.text import print_placement
    from emsactors.optimize import SolveError

    try:
        placement = locate(
            args.scenario, options.settings(args), out=args.out, overwrite=args.overwrite
        )
    except SolveError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    if args.json:
        options.print_json(placement.summary())
    else:
        print_placement(placement)
    return 0
