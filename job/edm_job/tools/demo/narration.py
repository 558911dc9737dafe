"""The demo's events, tenant by tenant."""

from pathlib import Path
from typing import Any

import orjson

from edm_job.outputs.folder import read_lines
from edm_job.outputs.summary import returns_in
from edm_job.tools.demo.stream import STORIES, seconds_in


def narrate(folder: Path) -> str:
    events = [event for event in map(orjson.loads, read_lines(folder, "events")) if event["type"] != "adjust"]
    lines = []
    for tenant, story in STORIES.items():
        lines += ["", f"{tenant}: {story}"]
        lines += [_line(event) for event in events if event["tenant"] == tenant]
    return "\n".join([*lines, ""])


def _line(event: dict[str, Any]) -> str:
    change = (
        f"  {seconds_in(event['time']):5.1f} s  {event['type']:<9}  {event['before']} -> {event['after']}"
    )
    return "  ".join([change, *returns_in(event)])
