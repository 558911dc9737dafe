"""What the user asked of `tune`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Request:
    given: dict[str, Any]  # the settings as the user wrote them, less the pick
    pick: dict[str, str]  # at most one setting that cuts clusters, as written on the command line
    flags: list[str]  # those that ask for the same again, less the input, the pick and --overwrite
    config: Path | None
    out: Path
    overwrite: bool
    tenant: str | None
    all_tenants: bool
    points: int
    fixed: bool
    ask: bool
