"""`edmstream tune`."""

import argparse
import sys
from pathlib import Path

from edm_job.cli.arguments import add_input_flags, values_from
from edm_job.errors import UsageError

HELP = "pick coarser or finer clusters on a sample, and write a settings file"

_PICKS = ("granularity", "peaks", "tau")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_flags(parser)
    pick = parser.add_argument_group(
        "the pick (asked for at a terminal, unless --granularity, --peaks or --tau is given)"
    )
    pick.add_argument("--peaks", metavar="N", type=_count, help="the number of clusters to keep")
    pick.add_argument("--fixed", action="store_true", help="keep the τ of the pick, and do not let it adapt")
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
    from edm_job.tools.tune.request import Request

    pick, pairs = _take_pick(arguments)
    fixed = arguments.fixed or ("tau" in pick and arguments.tau is None)  # --set gives it as it is
    rest = argparse.Namespace(**vars(arguments) | dict.fromkeys(_PICKS) | {"set": pairs, "fixed": fixed})
    at_terminal = bool(sys.stdin) and sys.stdin.isatty() and sys.stdout.isatty()
    request = Request(
        given=values_from(rest, besides=("out", "overwrite")),
        pick=pick,
        flags=_flags(rest),
        config=Path(arguments.config) if arguments.config else None,
        out=Path(arguments.out).expanduser(),
        overwrite=arguments.overwrite,
        tenant=arguments.name,
        all_tenants=arguments.all_tenants,
        points=arguments.points,
        fixed=fixed,
        ask=at_terminal and not arguments.no_prompt and not pick,
    )
    from edm_job.tools.tune.session import tune

    tune(request)


def _take_pick(arguments: argparse.Namespace) -> tuple[dict[str, str], list[str]]:
    """The pick, and the other `--set` pairs. It is no setting of the job, since it may be for one tenant."""
    from edm_core.parameters import CUT_SETTINGS

    pick, pairs = {}, []
    for pair in arguments.set:
        key, equals, text = pair.partition("=")
        name = key.strip().replace("-", "_")
        if name in CUT_SETTINGS and equals and text != "null":
            pick[name] = text
        else:
            pairs.append(pair)
    pick |= {name: str(value) for name in _PICKS if (value := getattr(arguments, name)) is not None}
    if len(pick) > 1:
        one, other, *_ = (f"--{name}" if getattr(arguments, name, None) else f"--set {name}" for name in pick)
        raise UsageError(f"{one} and {other} cannot both be given: each of them is a pick")
    return pick, pairs


def _flags(arguments: argparse.Namespace) -> list[str]:
    from edm_job.tools.tune.commands import option

    words = []
    for name, value in vars(arguments).items():
        if name in ("input", "overwrite", "no_prompt", "parser") or value == arguments.parser.get_default(
            name
        ):
            continue
        flag = "--for" if name == "name" else f"--{name.replace('_', '-')}"
        for each in value if isinstance(value, list) else [value]:
            words += [flag] if each is True else option(flag, each)
    return words


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, not {text!r}")
    return int(text)
