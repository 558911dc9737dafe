"""`edmstream control`."""

import argparse
from contextlib import ExitStack
from typing import Any

from edm_job.cli.arguments import add_job_flags, settings_from
from edm_job.errors import RunError, UsageError
from edm_job.progress import say

HELP = "change one tenant's model settings, or reset it, while its job runs"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="TENANT")
    parser.add_argument(
        "changes", metavar="KEY=VALUE", nargs="*", help="such as granularity=2; null takes one back"
    )
    step = parser.add_mutually_exclusive_group()
    for name, which in (("finer", "more"), ("coarser", "fewer")):
        step.add_argument(
            f"--{name}",
            dest="step",
            action="store_const",
            const=name,
            help=f"go to the next level with {which} clusters",
        )
    parser.add_argument("--reset", action="store_true", help="end its clusters, and warm up afresh")
    parser.add_argument("--at", metavar="TIME", help="an event time, in ISO 8601 or epoch ms (default: now)")
    parser.add_argument(
        "--wait", metavar="SECONDS", type=float, help="wait for the job to confirm or reject it"
    )
    add_job_flags(parser)


def execute(arguments: argparse.Namespace) -> None:
    from edm_job.outputs.terminal import printable
    from edm_job.records.control import describe_time
    from edm_job.tools.control import await_answer, send
    from edm_job.tools.follow.follower import following, sources_of

    settings, at = settings_from(arguments), arguments.at
    fields = {"tenant": arguments.name, "set": _changes(arguments), "reset": arguments.reset}
    fields["step"] = arguments.step
    fields["time"] = int(at) if at and at.isascii() and at.isdigit() else None if at == "now" else at
    with ExitStack() as stack:
        board = stack.enter_context(following(sources_of(settings))) if arguments.wait else None
        sent = send(settings, fields)
        when = describe_time(sent.time) if sent.time else "the start"
        print(
            f"Sent {sent.id}. It takes effect at {when} in event time, or at once if that has passed",
            flush=True,
        )
        if board is None:
            return
        answer = await_answer(board, sent, arguments.wait)
    if answer is None:
        raise RunError(
            f"no answer in {arguments.wait:g} s. The record stays sent, and is answered once the job "
            "has reached its time, which a quiet job may do only with its next points"
            + (". A step may also wait for a few thousand points" if sent.step else "")
        )
    if "rejected" in answer:
        raise RunError(f"the job rejected it: {printable(answer['rejected'], 300)}")
    chosen = "".join(f", as {name}={value}" for name, value in answer["set"].items()) if sent.step else ""
    print(f"It took effect at {describe_time(answer['time'])}{printable(chosen)}")
    if not answer["points"]:
        say(f"warning: the job has answered no point of {printable(sent.tenant)!r}. Is that its name?")


def _changes(arguments: argparse.Namespace) -> dict[str, Any]:
    import orjson

    from edm_job.settings.tenant import TenantSettings

    for pair in arguments.set:
        if pair.partition("=")[0].replace("-", "_") in TenantSettings.model_fields:
            raise UsageError(
                f"--set says where the job is: write the change after the tenant, as in TENANT {pair}"
            )
    changes = {}
    for pair in arguments.changes:
        key, equals, text = pair.partition("=")
        if not equals:
            raise UsageError(f"{pair}: expected KEY=VALUE")
        try:
            value = orjson.loads(text)
        except orjson.JSONDecodeError:
            value = text
        changes[key.strip().replace("-", "_")] = value
    return changes
