"""`edmstream serve`."""

import argparse
import contextlib
import time

from edm_job.cli.arguments import add_job_flags, settings_from
from edm_job.progress import say

HELP = "follow a job's output, and show it on a live page"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="FILE|DIR", nargs="?", help="the job's settings, or its output folder")
    add_job_flags(parser)
    parser.add_argument("--host", default="127.0.0.1", help="any address but loopback needs the token")
    parser.add_argument("--port", type=int, metavar="N", help="default: 8750, or a free one if that is taken")
    parser.add_argument(
        "--private", action="store_true", help="need the token on loopback too, as behind a proxy"
    )
    parser.add_argument("--from-start", action="store_true", help="read all the output, not only the recent")


def execute(arguments: argparse.Namespace) -> None:
    from pathlib import Path

    from edm_job.errors import UsageError
    from edm_job.tools.report.scan import check_is_output
    from edm_job.tools.serve.server import serving

    if not (arguments.job or arguments.config or arguments.out or arguments.set):
        raise UsageError("name the job's settings file, or its output folder (see edmstream serve --help)")
    if arguments.job and (path := Path(arguments.job).expanduser()).is_file() and not arguments.config:
        arguments.config = path
    elif arguments.job:
        if "://" not in arguments.job:
            check_is_output(path)
        arguments.out = arguments.job
    settings = settings_from(arguments)
    with (
        contextlib.suppress(KeyboardInterrupt),
        serving(settings, arguments.host, arguments.port, arguments.from_start, arguments.private) as served,
    ):
        print(f"Open {served.address}", flush=True)
        say("Press Ctrl-C to stop")
        told: list[str] = []
        while True:
            time.sleep(1)
            if (problems := served.board.problems) != told:
                say(" ".join(told := problems) or "The output is followed up to now.")
