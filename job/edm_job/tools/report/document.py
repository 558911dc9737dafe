"""Data, scripts and styles as one HTML file, which loads nothing but what its own server gives."""

import base64
import gzip
import hashlib
import html
import os
import re
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from string import Template

import orjson

from edm_job.errors import UsageError

# The files of `page/` that draw a snapshot, and those of a page with many tenants.
SNAPSHOT_SCRIPTS = ("common.js", "numbers.js", "colours.js", "charts.js", "clusters.js", "cells.js")
REPORT_SCRIPTS = (
    *SNAPSHOT_SCRIPTS,
    *("lanes.js", "timeline.js", "strips.js", "events.js", "journal.js", "moment.js"),
    *("tenant.js", "attention.js", "overview.js"),
)


def pack(data: object) -> str:
    """Gzipped JSON in base64. No user's text can be markup in it, and a page unpacks only what it shows."""
    return base64.b64encode(gzip.compress(orjson.dumps(data), 6, mtime=0)).decode()


def render(
    title: str, body: str, scripts: Sequence[str], packs: Mapping[str, str], is_served: bool = False
) -> str:
    """`body` and `scripts` name files of `page/`; `packs` maps element ids to packed data.

    A page that is served fetches the plotting library itself, once it has shown what needs none.
    """
    own = "\n".join(['"use strict";', *map(_asset, scripts)])
    codes = [own] if is_served else [plotting_library(), own]
    sources = [re.sub(r"<(?=/script|!--)", r"\\x3c", code, flags=re.IGNORECASE) for code in codes]
    hashes = (base64.b64encode(hashlib.sha256(source.encode()).digest()).decode() for source in sources)
    return Template(_asset("shell.html")).substitute(
        title=html.escape(title),
        allowed_scripts=" ".join([*(f"'sha256-{each}'" for each in hashes), *["'self'"] * is_served]),
        allowed_requests="'self'" if is_served else "'none'",
        style=_asset("style.css"),
        body=_asset(body),
        packs="\n".join(f'<script type="text/plain" id="{id}">{text}</script>' for id, text in packs.items()),
        scripts="\n".join(f"<script>{source}</script>" for source in sources),
    )


def plotting_library() -> str:
    return resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")


def write_whole(path: Path, text: str) -> None:
    """Whoever has the file open sees the old one or the new one, never half."""
    if path.exists() and not path.is_file():
        raise UsageError(f"cannot write {path}: it is not a plain file")
    path = path.resolve()  # a link stays a link
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        try:
            unfinished.touch()
            if path.is_file():  # it may hold secrets, and be closed to others for that
                unfinished.chmod(path.stat().st_mode)
            unfinished.write_bytes(text.encode(errors="replace"))
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None


def _asset(name: str) -> str:
    return resources.files("edm_job.tools.report.page").joinpath(name).read_text("utf-8")
