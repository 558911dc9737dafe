"""`edmstream evaluate`."""

import argparse

from edm_job.cli.arguments import add_input_flags, settings_from
from edm_job.errors import UsageError

HELP = "score the clusters of a labelled file over time, or its anomaly scores and alerts"

_WINDOW_RANGE = (10, 10_000)  # CMM holds the distances of all of a window's pairs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_flags(parser)
    parser.add_argument("--label", metavar="F", required=True, help="the field that holds the true class")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--normal", metavar="A,B", help="score anomalies and alerts: all other labels are anomalies"
    )
    kind.add_argument("--noise", metavar="LABEL", help="the label of points that belong to no class")
    parser.add_argument(
        "--window", metavar="N", type=int, default=1000, help="points a row, from 10 to 10000 (default: 1000)"
    )
    parser.add_argument(
        "--json", action="store_true", help="print JSON Lines instead of a table, with no means"
    )


def execute(arguments: argparse.Namespace) -> None:
    least, most = _WINDOW_RANGE
    if not least <= arguments.window <= most:
        raise UsageError(f"--window must be from {least} to {most}, not {arguments.window}")
    settings = settings_from(arguments)
    from edm_job.tools.evaluation import run, table

    if arguments.normal is not None:
        normal = frozenset(label.strip() for label in arguments.normal.split(","))
        found = run.evaluate_anomalies(settings, arguments.label, normal)
        print(table.detections_as_json_lines(found) if arguments.json else table.detections_as_table(found))
        return
    windows = run.evaluate(settings, arguments.label, arguments.window, arguments.noise)
    print(table.as_json_lines(windows) if arguments.json else table.as_table(windows))
