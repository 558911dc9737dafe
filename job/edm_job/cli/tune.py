"""`edmstream tune`."""

import argparse
import sys
from pathlib import Path

from edm_job.cli.arguments import add_input_flags, values_from
from edm_job.errors import UsageError

HELP = "pick coarser or finer clusters on a sample, and write a settings file"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_flags(parser)
    pick = parser.add_argument_group(
        "the pick (asked for at a terminal, unless --granularity, --peaks or --tau is given)"
    )
    pick.add_argument("--peaks", metavar="N", type=_count, help="the number of clusters that you see")
    pick.add_argument("--fixed", action="store_true", help="keep τ as picked, and learn no α from it")
    pick.add_argument("--no-prompt", action="store_true", help="do not ask, even at a terminal")
    pick.add_argument("--for", dest="name", metavar="TENANT", help="default: the tenant with most records")
    pick.add_argument("--all-tenants", action="store_true", help="give every tenant the tuned values")
    pick.add_argument(
        "--points",
        metavar="N",
        type=_count,
        default=5000,
        help="use the first N points by time, cut back to the last review of clusters (default: 5000)",
    )
    parser.add_argument(
        "--out",
        metavar="FILE",
        default="tuned.yaml",
        help="the settings file, with the page beside it (default: tuned.yaml)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE even if it was edited")


def execute(arguments: argparse.Namespace) -> None:
    if arguments.peaks is not None and arguments.tau is not None:
        raise UsageError("--peaks and --tau cannot both be given: each of them is a pick")
    if arguments.granularity is not None and (arguments.peaks or arguments.tau) is not None:
        raise UsageError("--granularity cannot be given with --peaks or --tau: each of them is a pick")
    given = values_from(arguments, besides=("out", "overwrite", "peaks", "tau"))
    from edm_job.tools.tune.session import Request, tune

    at_terminal = bool(sys.stdin) and sys.stdin.isatty() and sys.stdout.isatty()
    request = Request(
        out=Path(arguments.out).expanduser(),
        overwrite=arguments.overwrite,
        tenant=arguments.name,
        all_tenants=arguments.all_tenants,
        points=arguments.points,
        peaks=arguments.peaks,
        tau=arguments.tau,
        fixed=arguments.fixed,
        ask=at_terminal and not arguments.no_prompt,
    )
    tune(given, request)


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, not {text!r}")
    return int(text)
