"""`edmstream report`."""

import argparse
from pathlib import Path

from edm_job.errors import UsageError

HELP = "draw how the clusters in an output folder evolved, as one HTML page"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the output folder of a finished or a running job")
    parser.add_argument("--out", metavar="FILE", help="where the page goes (default: DIR/report.html)")
    parser.add_argument("--overwrite", action="store_true", help="replace the file that --out names")


def execute(arguments: argparse.Namespace) -> None:
    from edm_job.tools.report.build import write_report

    if "://" in arguments.folder:
        raise UsageError(f"{arguments.folder} is not a local folder: copy it to this machine first")
    path = Path(arguments.out).expanduser() if arguments.out else None
    if path and path.exists() and not arguments.overwrite:
        raise UsageError(f"{path} exists: choose another --out, or add --overwrite")
    print(write_report(Path(arguments.folder).expanduser(), path))
