"""`edmstream demo`."""

import argparse
import itertools
import tempfile
from pathlib import Path

from edm_job.errors import UsageError

HELP = "run a generated stream of five tenants through Flink, and show their events"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="DIR", help="where the results go (default: a new edmstream-demo folder)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    parser.add_argument("--engine", metavar="flink|inline", help="inline needs no Java (default: flink)")
    parser.add_argument(
        "--live", action="store_true", help="run without end, with a live page to watch and steer"
    )
    parser.add_argument("--port", type=int, metavar="N", help="of the live page")


def execute(arguments: argparse.Namespace) -> None:
    if arguments.live:
        _run_live(arguments)
        return
    if arguments.port is not None:
        raise UsageError("--port needs --live")
    from edm_job.launch.finite_run import run_finite
    from edm_job.settings import load_settings
    from edm_job.tools.demo.narration import narrate
    from edm_job.tools.demo.stream import write_stream
    from edm_job.tools.report.build import write_report

    out = arguments.out or _unused_folder()
    with tempfile.TemporaryDirectory(prefix="edmstream-") as temporary:
        stream = Path(temporary) / "demo.jsonl"
        flags = {
            "input": str(stream),
            "out": out,
            "overwrite": arguments.overwrite,
            "engine": arguments.engine,
        }
        settings = load_settings(flags=flags)
        write_stream(stream)
        summary = run_finite(settings)
    print(narrate(Path(out).expanduser()))
    print(summary)
    print(f"\nSee the clusters evolve: open {write_report(Path(out).expanduser().resolve())}")


def _run_live(arguments: argparse.Namespace) -> None:
    from edm_job.tools.demo.live import run_live_demo

    if arguments.engine not in (None, "flink"):
        raise UsageError("--live needs the engine flink")
    with tempfile.TemporaryDirectory(prefix="edmstream-", ignore_cleanup_errors=True) as temporary:
        run_live_demo(
            Path(temporary), arguments.out or f"{temporary}/out", arguments.overwrite, arguments.port
        )


def _unused_folder() -> str:
    names = itertools.chain(["edmstream-demo"], (f"edmstream-demo-{number}" for number in itertools.count(2)))
    return next(name for name in names if not Path(name).exists())
